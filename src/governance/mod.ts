import type { ConfigLayer } from "../config/options.ts";
import { parseConfigText } from "../config/text/mod.ts";
import type { ConfigCenter } from "../ports/centers.ts";
import type { Feature, ServiceRules } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import type { ServiceId } from "../service/method.ts";
import { applyOverrides } from "./override_rule.ts";
import { referenceRules } from "./reference_rules.ts";
import { closeAll, RuleStore, whenRead } from "./store.ts";
import { providerLookup, ruleKey } from "./subjects.ts";

export { validateRule } from "./rules.ts";

/** The global file, then the application's own. */
async function startupLayers({ application, config, log }: Host, center: ConfigCenter): Promise<ConfigLayer[]> {
  const { group = "dubbo", configFile = "dubbo.properties", appConfigFile = configFile, check } = config.configCenter ??
    {};
  const read = async (group: string, key: string): Promise<ConfigLayer[]> => {
    const origin = `${group}/${key}`;
    const text = await center.get(group, key).catch((error) => {
      if (check !== false) throw error;
      log.warn("Starting without a file of the config centre", { origin, error });
    });
    return text?.trim() ? [{ source: "config-center", origin, data: parseConfigText(text, { origin, log }) }] : [];
  };
  return (await Promise.all([read(group, configFile), read(application.name, appConfigFile)])).flat();
}

async function serviceRules(
  application: string,
  store: RuleStore,
  service: ServiceId,
  changed: () => void,
): Promise<ServiceRules> {
  let open = false;
  const rules = [application, ruleKey(service)].map((subject) =>
    store.hold(subject, "configurators", () => open && changed())
  );
  await whenRead(rules);
  open = true;
  return {
    overrides: (provider) =>
      applyOverrides(rules.map(({ current }) => current), {
        side: "provider",
        service: service.key,
        lookup: providerLookup(provider),
        provider,
      }),
    close: () => closeAll(rules),
  };
}

/** What a config centre adds to an application: start-up configuration, and routing and override rules, live. */
export async function governance(host: Host): Promise<Feature> {
  const center = host.configCenter;
  if (!center) return {};
  const store = new RuleStore(center, host.log);
  return {
    layers: await startupLayers(host, center),
    referenceRules: (consumer, changed) => referenceRules(host, store, consumer, changed),
    serviceRules: (service, changed) => serviceRules(host.application.name, store, service, changed),
    close: () => store.close(),
  };
}
