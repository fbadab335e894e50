/** Looks up a name's addresses, through the system or through name servers that are named. */
import { messageOf, quote, within } from "../../util.ts";

export interface ResolverOptions {
  /** With none, the system resolves, and so heeds search domains and the hosts file. */
  readonly nameservers: readonly string[];
  readonly families: readonly (4 | 6)[];
  readonly timeout: number;
}

export interface Resolver {
  /** Empty if the name is said to have no address. Rejects if that cannot be told. */
  addressesOf(name: string): Promise<string[]>;
  close(): void;
}

/** The codes of an answer that says "no such name" or "no such record". */
const NO_ADDRESS = new Set(["ENOTFOUND", "ENODATA", "EAI_NONAME", "EAI_NODATA"]);

/** Deno reports a failure of a name server that is named as "no such name". */
const HIDES_SERVER_FAILURE = "Deno" in globalThis;

function emptyIfNoAddress(error: unknown): string[] {
  if (NO_ADDRESS.has(Object(error).code)) return [];
  throw error;
}

function dnsModule() {
  const dns = globalThis.process?.getBuiltinModule?.("node:dns");
  if (!dns) throw new TypeError("The dns registry needs Deno, Node or Bun: use the static registry here");
  return dns.promises;
}

function systemResolver({ families }: ResolverOptions): Resolver {
  const dns = dnsModule();
  const family = families.length === 1 ? families[0] : 0;
  // A look-up cannot be cancelled and holds one of the runtime's few threads, so a name has only one at a time.
  const running = new Map<string, Promise<string[]>>();
  return {
    addressesOf(name) {
      const lookup = running.get(name) ?? dns.lookup(name, { all: true, family })
        .then((found) => found.map(({ address }) => address), emptyIfNoAddress)
        .finally(() => running.delete(name));
      running.set(name, lookup);
      return lookup;
    },
    close() {},
  };
}

function namedResolver({ nameservers, families, timeout }: ResolverOptions): Resolver {
  const resolver = new (dnsModule().Resolver)({ timeout: Math.ceil(timeout / (2 * nameservers.length)), tries: 1 });
  try {
    resolver.setServers([...nameservers]);
  } catch (error) {
    throw new TypeError(
      `Cannot use the nameserver ${quote(nameservers.join())}: write ip or ip:port (${messageOf(error)})`,
    );
  }
  const hadAddresses = new Set<string>();
  const ask = (name: string, family: 4 | 6) =>
    (family === 4 ? resolver.resolve4(name) : resolver.resolve6(name)).catch(emptyIfNoAddress);
  return {
    async addressesOf(name) {
      const answers = await Promise.allSettled(families.map((family) => ask(name, family)));
      const found = answers.flatMap((answer) => answer.status === "fulfilled" ? answer.value : []);
      // Some servers fail every question about IPv6, which must not hide what they know of IPv4.
      const failure = answers.find((answer) => answer.status === "rejected");
      if (found.length > 0) hadAddresses.add(name);
      else if (failure) throw failure.reason;
      else if (HIDES_SERVER_FAILURE && hadAddresses.has(name)) {
        throw new Error("it has no address, or the server failed");
      }
      return found;
    },
    close: () => resolver.cancel(),
  };
}

export function createResolver(options: ResolverOptions): Resolver {
  const resolver = options.nameservers.length > 0 ? namedResolver(options) : systemResolver(options);
  const waiting = new Set<(reason: Error) => void>();
  return {
    async addressesOf(name) {
      let abandon!: (reason: Error) => void;
      const lookup = new Promise<string[]>((resolve, reject) => {
        waiting.add(abandon = reject);
        resolver.addressesOf(name).then(resolve, reject);
      });
      const isAnswered = await within(options.timeout, lookup).finally(() => waiting.delete(abandon));
      if (!isAnswered) throw new Error(`no answer within ${options.timeout} ms`);
      return await lookup;
    },
    close() {
      for (const abandon of waiting) abandon(new Error("the registry is closed"));
      resolver.close();
    },
  };
}
