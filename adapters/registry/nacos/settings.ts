import type { Address, BackendOptions, SslOptions } from "../../../mod.ts";
import type { BackendHost, BackendSettings } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { DISCOVERY_PARAMETERS } from "../../java/discovery/registry.ts";
import { unusedSettings } from "../../platform/backend/settings.ts";

export type Settings = BackendSettings<BackendOptions>;

export const DEFAULT_NAMESPACE = "public";
const DEFAULT_PORT = 8848;
const DEFAULT_OFFSET = 1000;
const OFFSET = "nacos.server.grpc.port.offset";

const PARAMETERS = [...DISCOVERY_PARAMETERS, OFFSET, "contextPath", "nacos.group", "ssl-enabled", "http-ssl-enabled"];

/** One server's two ports. The path of `http` is the one that its whole API is under. */
export interface Server {
  readonly grpc: Address;
  readonly http: Address;
}

/** All that tells one session from another. */
export interface Access {
  readonly servers: readonly Server[];
  readonly namespace: string;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly ssl: SslOptions;
}

function flagOf({ parameters, label }: Settings, name: string): boolean | undefined {
  const value = parameters[name];
  if (value === undefined) return undefined;
  if (value === "true" || value === "false") return value === "true";
  throw new TypeError(`Cannot read ${name} of ${label}: write true or false, not ${quote(value)}`);
}

/** In a fixed order, so that one cluster written two ways is still one. */
function serversOf(settings: Settings): Server[] {
  const { servers, parameters, label } = settings;
  if (servers.length === 0) throw new TypeError(`The address ${label} names no server: write nacos://host:8848`);
  const tls = flagOf(settings, "ssl-enabled") ?? false;
  const httpTls = flagOf(settings, "http-ssl-enabled") ?? tls;
  return [...servers].sort().map((server) => {
    const [, ipv6, name, givenPort, givenPath] = /^(?:\[(.+?)\]|([^:/]+))(?::(\d+))?(.*)$/.exec(server)!;
    const host = ipv6 ?? name;
    const port = Number(givenPort ?? DEFAULT_PORT);
    const grpcPort = port + Number(parameters[OFFSET] ?? DEFAULT_OFFSET);
    if (!Number.isInteger(grpcPort) || grpcPort < 1 || grpcPort > 65535) {
      throw new TypeError(
        `The Nacos server ${quote(server)} has no valid gRPC port: give its HTTP port, such as 8848, and ` +
          `set ${OFFSET} if gRPC is not ${DEFAULT_OFFSET} above it`,
      );
    }
    const steps = (parameters.contextPath ?? (givenPath || "nacos")).split("/").filter(Boolean);
    const path = steps.map((step) => `/${encodeURIComponent(step)}`).join("");
    return {
      grpc: { protocol: "nacos", host, port: grpcPort, path: "", tls },
      http: { protocol: "http", host, port, path, tls: httpTls },
    };
  });
}

export function accessOf(settings: Settings, host: BackendHost): Access {
  const { username, password, label } = settings;
  const namespace = settings.namespace || DEFAULT_NAMESPACE;
  if (!/^[\w-]{1,64}$/.test(namespace)) {
    throw new TypeError(
      `Cannot use the Nacos namespace ${quote(namespace)}: give its ID, which has at most 64 letters, digits, _ and -`,
    );
  }
  if (password && !username) throw new TypeError(`The settings of ${label} have a password but no username`);
  // `clientServerName` is the name in the providers' certificates, not in Nacos's.
  const { clientServerName: _, ...ssl } = host.config.ssl ?? {};
  return { servers: serversOf(settings), namespace, username, password, ssl };
}

export function unusedByNacos(settings: Settings): string[] {
  return unusedSettings(settings, ["token", "creds", "replicas"], PARAMETERS);
}
