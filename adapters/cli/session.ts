import { Bootstrap, hostOf } from "../../src/bootstrap/bootstrap.ts";
import type { ConfigData, ConfigLayer } from "../../src/config/options.ts";
import type { Adapter } from "../../src/ports/adapter.ts";
import type { BackendHost } from "../../src/ports/backend_host.ts";
import type { Host } from "../../src/ports/host.ts";
import { allAdapters } from "../all.ts";
import { failingAs, Failure } from "./failure.ts";
import type { CommandLine } from "./options.ts";
import { layersFor, loggerFor, topLayer } from "./settings.ts";

const TIMEOUT = 10_000;
const CONNECT_TIMEOUT = 5000;
/** The backends that an application waits 30 s for. */
const PATIENT_SCHEMES = ["zookeeper", "nacos"];
const SHUTWAIT = 1000;

/** The command line's own short-lived application. */
export interface Session {
  readonly given: CommandLine;
  readonly bootstrap: Bootstrap;
  readonly host: Host;
  readonly timeout: number;
}

/** Keeps the settings for reaching registries and providers. The application's ports, mocks and retries are dropped. */
function accessSettings({ data, ...from }: ConfigLayer, direct: boolean): ConfigLayer {
  const { registry, registries, configCenter, metadataReport, ssl, consumer = {}, application = {} } = data;
  const { credentials, sslEnabled, connectTimeout, payload, maxDepth } = consumer;
  const { migrationStep, qosEnable, qosHost, qosPort } = application;
  const taken: ConfigData = {
    ...!direct && { registry, registries, configCenter, metadataReport },
    ssl,
    consumer: { credentials, sslEnabled, connectTimeout, payload, maxDepth },
    application: { migrationStep, qosEnable, qosHost, qosPort },
  };
  return { ...from, data: taken };
}

/** An application can wait 30 s for a server, but a person should not. A `timeout` in the settings still wins. */
function withConnectTimeout(adapter: Adapter, timeout: number): Adapter {
  const { registries, configCenters, metadataCenters } = adapter.ports ?? {};
  const scheme = PATIENT_SCHEMES.find((name) => registries?.[name]);
  if (!scheme) return adapter;
  const limited = <Settings extends { timeout?: number }, Opened>(
    open: (settings: Settings, host: BackendHost) => Opened,
  ) => ({
    [scheme]: (settings: Settings, host: BackendHost) =>
      open({ ...settings, timeout: settings.timeout ?? timeout }, host),
  });
  return {
    ports: {
      registries: limited(registries![scheme]),
      configCenters: limited(configCenters![scheme]),
      metadataCenters: limited(metadataCenters![scheme]),
    },
  };
}

/** Every adapter, for a command that someone is waiting on. */
export function interactiveAdapters(given: CommandLine): Adapter[] {
  const timeout = given.number("timeout", 0) || CONNECT_TIMEOUT;
  return allAdapters().map((adapter) => withConnectTimeout(adapter, timeout));
}

/** Connects, does the work and disconnects. With `rules: false` a broken start-up file cannot get in the way. */
export async function withSession(
  given: CommandLine,
  work: (session: Session) => Promise<void>,
  { rules = true } = {},
): Promise<void> {
  const direct = given.has("url");
  if (direct && given.has("registry")) throw new Failure("usage", "Give --url or --registry, not both");
  const timeout = given.number("timeout", 0) ?? TIMEOUT;
  const log = loggerFor(given);
  // Warnings about the file's other settings are for its application, so only --verbose shows them.
  const layers = (await layersFor(given, { ...log, warn: log.info })).map((layer) => accessSettings(layer, direct));
  layers.push(topLayer({ application: { name: "dunnart-cli", shutwait: SHUTWAIT } }));
  // A config centre's global file may turn these on for every application.
  const off = () => ({});
  const features = { qos: off, metrics: off, monitor: off, tracing: off, ...!rules && { governance: off } };
  const adapters = interactiveAdapters(given);
  const bootstrap = new Bootstrap().use(...adapters, { ports: { features } }).logger(log).configure({ layers });
  await failingAs("unavailable", () => bootstrap.start());
  try {
    await work({ given, bootstrap, host: hostOf(bootstrap), timeout });
  } finally {
    await bootstrap.stop();
  }
}
