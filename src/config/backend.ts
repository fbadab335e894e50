import { asciiHost, maskAddress, quote } from "../util/text.ts";
import type { BackendOptions, Parameters } from "./options.ts";
import { fromParameters } from "./parameters.ts";
import { registrySchema } from "./schema.ts";
import { fieldsWhere } from "./setting.ts";

/** A backend's options with the address taken apart, and with user information and query values moved to fields. */
export type BackendSettings<Options> = Omit<Options, "address" | "protocol" | "parameters"> & {
  /** The scheme, such as `nats+ws`. */
  readonly protocol: string;
  /** Each `host` or `host:port`, with its path if it has one. Includes those of `?backup=`. */
  readonly servers: readonly string[];
  /** Query values that match no field, and the `parameters` option. */
  readonly parameters: Parameters;
  /** The address without secrets, for messages and events. */
  readonly label: string;
};

const ADDRESS_FIELDS = fieldsWhere(registrySchema, ({ inAddress }) => inAddress);
const ADDRESS = /^(?:([a-z][\w+.-]*):\/\/)?(?:([^?]*)@)?([^?]*)\??([^]*)$/i;
const SERVER = /^(\[[\da-f:.]+\]|[^\s:/[\];|]+)(?::(\d{1,5}))?(\/\S*)?$/i;
const SCHEME = /^[a-z][\w+.-]*:\/\//i;
/** In `nats://me:pw@a,nats://me:pw@b`, the scheme and user information of a later server. */
const LATER_USER = /,\s*[a-z][\w+.-]*:\/\/([^/?,]*)@/gi;

/** The scheme, user information, hosts and query. Throws if the servers of a list have different users. */
function partsOf(address: string): (string | undefined)[] {
  const users = new Set<string | undefined>();
  const withOneUser = address.trim().replace(LATER_USER, (_, user) => (users.add(user), ","));
  const [, scheme, user, hosts, query] = ADDRESS.exec(withOneUser)!;
  if (users.add(user).size > 1) {
    throw new TypeError("Cannot read a list of servers with different users: give the user once, before the first");
  }
  return [scheme, user, hosts, query];
}

/** A server as `host`, `host:port` or either with a path. The message leaves it out, as it may be half a password. */
function serverOf(text: string, protocol: string, defaultPort: number | undefined): string {
  const refuse = (fault: string): never => {
    throw new TypeError(`Cannot read a ${protocol} address${fault}: write host:port, and percent-encode passwords`);
  };
  if (text.includes("#")) refuse(" with a fragment (#)");
  if (/^\[.*%/.test(text)) refuse(" with an IPv6 zone");
  if (/[\s;|]/.test(text)) refuse(" with a space, ; or | (servers are separated by commas)");
  const [, host, port = defaultPort, path = ""] = SERVER.exec(text) ?? refuse("");
  if (Number(port) > 65535) refuse(" with a port over 65535");
  return `${asciiHost(host) ?? refuse(" whose host is not a valid name")}${port ? `:${port}` : ""}${path}`;
}

export function hasBackend({ address, protocol }: BackendOptions): boolean {
  return address ? address.toUpperCase() !== "N/A" : protocol !== undefined;
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function userFields(user: string | undefined): BackendOptions {
  if (!user) return {};
  const [name, ...password] = user.split(":").map(percentDecoded);
  return password.length > 0 ? { username: name, password: password.join(":") } : { token: name };
}

/** The fields that an address and `parameters` give between them, and the parameters that are left. */
export function impliedOptions(
  { address = "", parameters }: BackendOptions,
): BackendOptions & { parameters: Parameters } {
  const [, user, , query] = partsOf(address);
  const given = { ...Object.fromEntries(new URLSearchParams(query)), ...parameters };
  const { values, rest } = fromParameters(given, ADDRESS_FIELDS);
  return { ...values, ...userFields(user), parameters: rest };
}

/** Takes a backend's address apart. Fields that were set by name beat the same in the address. */
export function resolveBackend<Options extends BackendOptions>(options: Options): BackendSettings<Options> {
  const { address = "", protocol: fallback, parameters: _, ...fields } = options;
  const [scheme, , hosts] = partsOf(address);
  const protocol = (scheme ?? fallback)?.toLowerCase();
  if (!protocol) {
    const fix = "start it with a scheme such as nats:// or zookeeper://, or set protocol";
    throw new TypeError(`Cannot read the address ${quote(maskAddress(address))}: ${fix}`);
  }

  const { parameters: { backup = "", ...parameters }, ...implied } = impliedOptions(options);
  const servers = `${hosts},${backup}`.split(",").map((server) => server.trim().replace(SCHEME, "").replace(/\/+$/, ""))
    .filter(Boolean).map((server) => serverOf(server, protocol, fields.port));
  const label = `${protocol}://${servers.join(",")}`;
  return { ...implied, ...fields, protocol, servers, parameters, label } as BackendSettings<Options>;
}
