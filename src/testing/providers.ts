/** Provider records to list, and a subscription under observation. */
import type { Parameters } from "../config/options.ts";
import type { ProviderRecord, Registry, Subscription } from "../ports/registry.ts";
import { matchesService, type ServiceId, serviceId } from "../service/method.ts";
import { equal, eventually } from "./expect.ts";

/** A record whose address is never dialled. Its port tells it from others. */
export function providerOf(service: string | ServiceId, port: number, parameters: Parameters = {}): ProviderRecord {
  return {
    service: typeof service === "string" ? serviceId(service) : service,
    address: { protocol: "tcp", host: "127.0.0.1", port, path: "", tls: false },
    parameters: { application: "test-app", methods: "greet", ...parameters },
  };
}

interface Followed {
  /** Each list so far, less the records that do not match, in order of port. */
  readonly lists: ProviderRecord[][];
  readonly subscription: Subscription;
  latest(): ProviderRecord[];
  ports(): number[];
  /** Waits until the list holds exactly these ports. */
  reaches(expected: number[], ms?: number): Promise<void>;
}

export async function follow(registry: Registry, wanted: string | ServiceId): Promise<Followed> {
  const service = typeof wanted === "string" ? serviceId(wanted) : wanted;
  const lists: ProviderRecord[][] = [];
  const subscription = await registry.subscribe({ service, parameters: { application: "test-app" } }, (providers) => {
    const matching = providers.filter((provider) => matchesService(service, provider.service));
    lists.push(matching.sort((a, b) => a.address.port - b.address.port));
  });
  if (lists.length === 0) throw new Error("subscribe resolved before it had given the listener a list");
  const latest = (): ProviderRecord[] => lists.at(-1)!;
  const ports = (): number[] => latest().map(({ address }) => address.port);
  const reaches = (expected: number[], ms?: number): Promise<void> =>
    eventually(() => equal(ports(), expected, "The ports listed"), ms);
  return { lists, subscription, latest, ports, reaches };
}
