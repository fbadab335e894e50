import type { BackendOptions } from "../../../mod.ts";
import { type BackendHost, type BackendSettings, resolveBackend } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { settingsIf } from "../../java/discovery/centers.ts";
import { DISCOVERY_PARAMETERS } from "../../java/discovery/registry.ts";
import { unusedSettings } from "../../platform/backend/settings.ts";
import type { EnsembleMember } from "./connection.ts";

export type Settings = BackendSettings<BackendOptions & { session?: number }>;

const DEFAULT_PORT = 2181;
const DEFAULT_SESSION = 60_000;

/** In a fixed order, so that one ensemble written two ways is still one. */
export function serversOf({ servers, port: defaultPort = DEFAULT_PORT, label }: Settings): EnsembleMember[] {
  if (servers.length === 0) throw new TypeError(`The address ${label} names no server: write zookeeper://host:2181`);
  return [...servers].sort().map((server) => {
    const match = /^(?:\[([\da-f:.]+)\]|([^\s/:[\]]+))(?::(\d+))?(\/.*)?$/i.exec(server);
    const port = Number(match?.[3] ?? defaultPort);
    if (!match || !(port >= 1 && port <= 65535)) {
      throw new TypeError(`Cannot read the ZooKeeper server ${quote(server)}: write host:port, such as 127.0.0.1:2181`);
    }
    return { host: match[1] ?? match[2], port };
  });
}

export function digestOf({ username, password }: Settings): string | undefined {
  return username || password ? `${username ?? ""}:${password ?? ""}` : undefined;
}

/** A centre has no `session` setting and is opened first, so it takes that of the registry whose session it will share. */
export function sessionTimeoutOf(settings: Settings, host: BackendHost): number {
  if (settings.session) return settings.session;
  const ensemble = (of: Settings) => [...of.servers].sort().join();
  for (const options of Object.values(host.config.registries ?? {})) {
    const registry = zooKeeperSettings(options);
    if (registry?.session && ensemble(registry) === ensemble(settings)) return registry.session;
  }
  return DEFAULT_SESSION;
}

/** The settings of a backend, if it is ZooKeeper. */
export function zooKeeperSettings(options: BackendOptions | undefined): Settings | undefined {
  return settingsIf("zookeeper", options);
}

export function unusedByZooKeeper(settings: Settings): string[] {
  return [
    ...unusedSettings(settings, ["token", "creds", "replicas"], DISCOVERY_PARAMETERS),
    // Java ignores it too, so taking it for a chroot would part the two.
    ...settings.servers.some((server) => /\/./.test(server)) ? ["the path in the address (use group)"] : [],
  ];
}

/** Java Dubbo reads two parts of an address otherwise. The two sides then never meet, and neither reports an error. */
export function warnOfJavaReadings({ label, namespace, group, password }: Settings, host: BackendHost): void {
  const { registries = {}, metadataReport } = host.config;
  const options = [...Object.values(registries), metadataReport].find((one) => zooKeeperSettings(one)?.label === label);
  const inAddress = resolveBackend<BackendOptions>({ address: options?.address, protocol: "zookeeper" });
  const speaksToJava = [...host.protocols.values()].some(({ visibleToJava }) => visibleToJava);
  const isRootedByNamespace = namespace && namespace !== "dubbo" && group === undefined;
  if (isRootedByNamespace && (speaksToJava || inAddress.namespace)) {
    host.log.warn(
      "Java Dubbo ignores a ZooKeeper registry's namespace, so it and this application will not find each other: " +
        "write group in its place, on both sides",
      { address: label, namespace },
    );
  }
  const hasEscapedPassword = /:[^:/?]*%[\da-f]{2}[^?]*@/i.test(options?.address ?? "");
  if (hasEscapedPassword && password === inAddress.password) {
    host.log.warn(
      "Java Dubbo does not decode a percent escape, such as %25, in the password of a ZooKeeper address, so it signs " +
        "in as another account: give username and password as settings, on both sides",
      { address: label },
    );
  }
}
