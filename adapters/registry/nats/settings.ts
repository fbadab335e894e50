import type { Address, BackendOptions, SslOptions } from "../../../mod.ts";
import { type BackendHost, type BackendSettings, parseAddress } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { unusedSettings } from "../../platform/backend/settings.ts";

export type Settings = BackendSettings<BackendOptions>;

export const SCHEMES = {
  "nats": { scheme: "tcp", port: 4222 },
  "nats+ws": { scheme: "ws", port: 80 },
  "nats+wss": { scheme: "wss", port: 443 },
} as const;

const DEFAULT_TIMEOUT = 5000;
const PARAMETERS = ["inbox-prefix", "shared-ssl"];

/** All that shapes a connection. Roles for which these are equal share one. */
export interface ConnectionSettings {
  readonly seeds: readonly Address[];
  readonly account: { readonly user?: string; readonly pass?: string; readonly token?: string };
  /** The text of a `.creds` file, or its path. */
  readonly creds: string | undefined;
  readonly inboxPrefix: string | undefined;
  readonly ssl: SslOptions;
  readonly timeout: number;
}

function seedsOf({ protocol, servers, port, label, parameters }: Settings): Address[] {
  const { scheme, port: defaultPort } = SCHEMES[protocol as keyof typeof SCHEMES];
  if (servers.length === 0) {
    throw new TypeError(`The NATS address ${quote(label)} names no server: write ${protocol}://host:port`);
  }
  // A gateway in front of a WebSocket port may need these.
  const query = new URLSearchParams(Object.entries(parameters).filter(([name]) => !PARAMETERS.includes(name)));
  return servers.map((server) => {
    const [, host, path] = /^([^/]*)(.*)$/s.exec(server)!;
    const { parameters: _, ...address } = parseAddress(
      `${scheme}://${host}${/:\d+$/.test(host) ? "" : `:${port ?? defaultPort}`}${path}`,
    );
    return scheme === "tcp" || query.size === 0 ? address : { ...address, query: `?${query}` };
  });
}

export function targetOf(settings: Settings, host: BackendHost): ConnectionSettings {
  const { username, password, token, creds, parameters, timeout = DEFAULT_TIMEOUT } = settings;
  if (password && !username) throw new TypeError("The NATS password needs a username; for a token, set token");
  const inboxPrefix = parameters["inbox-prefix"];
  if (inboxPrefix !== undefined && !/^[\w-]{1,64}(\.[\w-]{1,64}){0,7}$/.test(inboxPrefix)) {
    throw new TypeError(`inbox-prefix must be a NATS subject such as _INBOX_shop, got ${quote(inboxPrefix)}`);
  }
  const sharedSsl = parameters["shared-ssl"] ?? "true";
  if (sharedSsl !== "true" && sharedSsl !== "false") {
    throw new TypeError(`shared-ssl must be true or false, got ${quote(sharedSsl)}`);
  }
  return {
    seeds: seedsOf(settings),
    account: { user: username, pass: password, token },
    creds,
    inboxPrefix,
    // `clientServerName` is the name in the providers' certificates, not in NATS's.
    ssl: sharedSsl === "true" ? { ...host.config.ssl, clientServerName: undefined } : {},
    timeout,
  };
}

export function unusedByNats(settings: Settings): string[] {
  return unusedSettings(settings, ["providers", "registerMode"], PARAMETERS);
}

/** Read at each dial, so that a rotated file takes effect. The value may be a secret, so no error repeats it. */
export async function readCreds(creds: string | undefined): Promise<string | undefined> {
  if (creds === undefined || creds.includes("-----BEGIN")) return creds;
  try {
    return await process.getBuiltinModule("node:fs/promises").readFile(creds, "utf8");
  } catch (error) {
    const { code, name } = Object(error);
    throw new TypeError(`creds is neither the text of a .creds file nor a path that can be read (${code ?? name})`);
  }
}
