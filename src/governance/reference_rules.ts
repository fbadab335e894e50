import type { Router } from "../ports/cluster.ts";
import { isLoopback, isWildcard } from "../ports/address.ts";
import type { ReferenceRules } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import type { ConsumerRecord, ProviderRecord } from "../ports/registry.ts";
import { conditionRouter } from "./condition_router.ts";
import { applyOverrides } from "./override_rule.ts";
import { closeAll, type LiveRule, type RuleStore, whenRead } from "./store.ts";
import { consumerLookup, type Lookup, providerLookup, ruleKey } from "./subjects.ts";
import { ruledTagRouter } from "./tag_router.ts";
import type { TagRule } from "./tag_rule.ts";

/** Each provider application costs two watches, and a registry may name any number. */
const MAX_APPLICATIONS = 256;

/** Where a consumer and a provider both have these, Dubbo takes the provider's. */
const PROVIDER_FIRST = ["release", "dubbo", "methods", "timestamp", "dubbo.tag"];

/** A consumer does not listen, so its address is known only if the configuration gives one. */
function configuredHost({ application, config }: Host, consumer: ConsumerRecord): string | undefined {
  const protocols = Object.values(config.protocols ?? {});
  return [
    consumer.parameters.host,
    application.parameters?.host,
    ...protocols.map((protocol) => protocol.advertisedHost),
    ...protocols.map((protocol) => protocol.host),
    config.provider?.host,
  ].find((host) => host && !isWildcard(host));
}

/** What rules see of a consumer that asks about one provider. */
function toward(provider: ProviderRecord, consumer: Lookup): Lookup {
  const remote = providerLookup(provider);
  return (key) => {
    if (key === "remote.application") return remote("application");
    return PROVIDER_FIRST.includes(key) ? remote(key) : consumer(key) ?? remote(key);
  };
}

export async function referenceRules(
  host: Host,
  store: RuleStore,
  consumer: ConsumerRecord,
  changed: () => void,
): Promise<ReferenceRules> {
  const application = host.application.name;
  const followed = new Map<string, [LiveRule<"tag-router">, LiveRule<"condition-router">]>();
  let router: Router | undefined;
  let state: "opening" | "open" | "closed" = "opening";
  let hasRemoteProvider = false;
  const warned = new Set<string>();
  const warnOnce = (message: string) => {
    if (!warned.has(message)) host.log.warn(message, { service: consumer.service.key });
    warned.add(message);
  };

  const ownHost = configuredHost(host, consumer);
  const lookup = consumerLookup(consumer, application, () => {
    if (!ownHost && hasRemoteProvider) {
      warnOnce("A rule tests this consumer's host, taken to be 127.0.0.1: set application.parameters.host");
    }
    return ownHost ?? "127.0.0.1";
  });

  const reroute = () => router = undefined;
  const reconfigure = () => state === "open" && changed();
  const subjects = [application, ruleKey(consumer.service)];
  const conditions = subjects.map((subject) => store.hold(subject, "condition-router", reroute));
  const overrides = subjects.map((subject) => store.hold(subject, "configurators", reconfigure));
  const [applicationConditions, serviceConditions] = conditions;
  await whenRead([...conditions, ...overrides]);
  state = "open";

  /** Dubbo's order: tags, then the conditions of the service, of its providers' applications, and of this one. */
  function buildRouter(): Router {
    const tagRules = new Map<string, TagRule>();
    const ordered = [serviceConditions];
    for (const name of [...followed.keys()].sort()) {
      const [tags, condition] = followed.get(name)!;
      if (tags.current) tagRules.set(name, tags.current);
      if (name !== application) ordered.push(condition);
    }
    const byTag = ruledTagRouter(consumer, tagRules);
    const all = [...ordered, applicationConditions].flatMap(({ current }) => current ?? []);
    if (!all.length) return byTag;
    const byCondition = conditionRouter(all, lookup);
    return (endpoints, call) => byCondition(byTag(endpoints, call), call);
  }

  async function follow(providers: readonly ProviderRecord[]): Promise<void> {
    // An empty list changes nothing: dropping the rules would also drop the last good version of one that is now bad.
    if (state === "closed" || !providers.length) return;
    hasRemoteProvider ||= providers.some(({ address }) => !isLoopback(address.host));
    const names = [...new Set(providers.map(({ parameters }) => parameters.application))].filter(Boolean).sort();
    if (names.length > MAX_APPLICATIONS) {
      warnOnce(`Following the rules of only ${MAX_APPLICATIONS} provider applications`);
    }
    const wanted = new Set(names.slice(0, MAX_APPLICATIONS));
    const work: Promise<void>[] = [];
    for (const [name, rules] of followed) {
      if (wanted.has(name)) continue;
      followed.delete(name);
      reroute();
      work.push(closeAll(rules));
    }
    for (const name of wanted) {
      if (!followed.has(name)) {
        followed.set(name, [store.hold(name, "tag-router", reroute), store.hold(name, "condition-router", reroute)]);
        reroute();
      }
      const rules = followed.get(name)!;
      work.push(
        whenRead(rules).catch((error) => {
          if (followed.get(name) !== rules) return;
          followed.delete(name);
          reroute();
          host.log.warn("Cannot read a provider application's rules; trying again when its providers change", {
            application: name,
            error,
          });
        }),
      );
    }
    await Promise.all(work);
  }

  return {
    route: (endpoints, call) => (router ??= buildRouter())(endpoints, call),
    follow,
    overrides(provider) {
      if (!overrides.some(({ current }) => current?.length)) return undefined;
      return applyOverrides(overrides.map(({ current }) => current), {
        side: "consumer",
        service: (provider ?? consumer).service.key,
        lookup: provider ? toward(provider, lookup) : lookup,
        provider,
      });
    },
    close() {
      state = "closed";
      return closeAll([...conditions, ...overrides, ...[...followed.values()].flat()]);
    },
  };
}
