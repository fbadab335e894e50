import type { ConfigData } from "../config/options.ts";
import type { ConfigStore } from "../config/store.ts";
import type { Feature, FeatureName } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import { missingAdapter } from "../ports/shipped.ts";
import type { Backends } from "./backends.ts";
import type { Extensions } from "./extensions.ts";

/** Features are given the `Host`; the rest is for opening them. */
interface FeatureHost extends Host {
  readonly backends: Backends;
  readonly store: ConfigStore;
  readonly extensions: Extensions;
}

/** Whether a configuration turns each optional feature on, in the order that they are made in. */
const SWITCHES: [FeatureName, (config: ConfigData) => unknown][] = [
  ["tracing", ({ tracing }) => tracing && tracing.enabled !== false],
  ["metrics", ({ metrics }) => metrics && metrics.enabled !== false],
  ["monitor", ({ monitor }) => monitor],
  ["qos", ({ application }) => application?.qosEnable ?? application?.qosPort !== undefined],
];

/** Opens the backends and makes the features, putting each in `made` at once so that a failure can undo it. */
export async function openFeatures(app: FeatureHost, made: Map<FeatureName, Feature>): Promise<void> {
  const { backends, store, extensions, log } = app;
  const factories = extensions.ports("features");
  const make = async (name: FeatureName): Promise<Feature | undefined> => {
    const feature = await factories.get(name)?.(app);
    if (feature) made.set(name, feature);
    return feature;
  };

  await backends.openConfigCenter();
  if (backends.configCenter) store.setFetched((await make("governance"))?.layers ?? []);

  for (const [name, isOn] of SWITCHES) {
    if (!isOn(app.config) || await make(name)) continue;
    const missing = missingAdapter("setting", name);
    // A file shared with Java services often turns these on, and must still be usable without them.
    const inCode = store.levels("", (data) => data).some(({ source, values }) => source === "code" && isOn(values!));
    if (inCode) throw new TypeError(missing);
    log.warn(missing);
  }

  // Last, so that probes answer and metrics listen while a slow registry opens.
  await backends.openMetadataCenter();
  for (const name of backends.metadataCenter ? ["contracts", "metadata"] as const : []) await make(name);
  await backends.openRegistries();
}
