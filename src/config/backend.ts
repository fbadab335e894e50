import { maskAddress, quote } from "../util/text.ts";
import type { BackendOptions, Parameters } from "./options.ts";
import { fromParameters } from "./parameters.ts";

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

const QUERY_FIELDS = {
  text: "username password token creds namespace group zone registerMode",
  number: "timeout session replicas weight",
  flag: "check register subscribe preferred useAsConfigCenter useAsMetadataCenter",
};

export function hasBackend({ address, protocol }: BackendOptions): boolean {
  return address ? address.toUpperCase() !== "N/A" : protocol !== undefined;
}

/** Takes a backend's address apart. Fields that were set by name beat the same in the address. */
export function resolveBackend<Options extends BackendOptions>(options: Options): BackendSettings<Options> {
  const { address = "", protocol: fallback, parameters: extra, ...fields } = options;
  const unreadable = (fix: string): TypeError =>
    new TypeError(`Cannot read the address ${quote(maskAddress(address))}: ${fix}`);
  const [, scheme, user, hosts, query] = /^(?:([a-z][\w+.-]*):\/\/)?(?:([^?]*)@)?([^?]*)\??([^]*)$/i.exec(
    address.trim(),
  )!;
  const protocol = (scheme ?? fallback)?.toLowerCase();
  if (!protocol) throw unreadable("start it with a scheme such as nats:// or zookeeper://, or set protocol");

  const { backup, ...parameters } = { ...Object.fromEntries(new URLSearchParams(query)), ...extra };
  const servers = `${hosts},${backup ?? ""}`.split(",").map((server) => server.trim().replace(/^.*:\/\/|\/$/g, ""))
    .filter(Boolean).map((server) => {
      const match = /^(\[[\da-f:.]+\]|[^\s:/]+)(?::(\d{1,5}))?(\/\S*)?$/i.exec(server);
      if (!match) {
        throw new TypeError(`Cannot read a ${protocol} address: write host:port, and percent-encode passwords`);
      }
      const port = match[2] ?? fields.port;
      return `${match[1]}${port ? `:${port}` : ""}${match[3] ?? ""}`;
    });

  const { values, rest } = fromParameters(parameters, QUERY_FIELDS);
  if (user) {
    const [name, ...password] = user.split(":").map((part) => {
      try {
        return decodeURIComponent(part);
      } catch {
        return part;
      }
    });
    Object.assign(values, password.length ? { username: name, password: password.join(":") } : { token: name });
  }
  const label = `${protocol}://${servers.join(",")}`;
  return { ...values, ...fields, protocol, servers, parameters: rest, label } as BackendSettings<Options>;
}
