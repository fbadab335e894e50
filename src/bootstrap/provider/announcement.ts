import { type Level, merge, methodLevels } from "../../config/levels.ts";
import type { Parameters, ProviderMethodOptions, ServiceSettings } from "../../config/options.ts";
import { toParameters } from "../../config/parameters.ts";
import type { Address } from "../../ports/address.ts";
import type { Contract } from "../../service/contract.ts";
import type { ProviderRecord } from "../../ports/registry.ts";
import { ignore } from "../../util/deferred.ts";
import type { OpenRegistry } from "../../ports/host.ts";
import { reachableHost, type ReachHost } from "./reachable.ts";
import type { Entrance } from "./servers.ts";

/** A service's settings under Dubbo's names. Defaults are left out, so that they cannot beat a consumer's own. */
export function serviceParameters(contract: Contract, levels: readonly Level[], token: string | undefined): Parameters {
  const { timeout, loadbalance, sticky, weight, warmup, tag, parameters } = merge<ServiceSettings>(
    levels.filter(({ source }) => source !== "default"),
  );
  const methods = [...new Set([...contract.methods.values()].map((method) => method.javaName))].join(",");
  const all = { ...parameters, ...toParameters({ methods, timestamp: Date.now(), token, "dubbo.tag": tag }) };
  Object.assign(all, toParameters({ timeout, loadbalance, sticky, weight, warmup }));
  for (const { name, javaName } of contract.methods.values()) {
    const own = merge<ProviderMethodOptions>(methodLevels(levels, name));
    for (const key of ["timeout", "loadbalance", "sticky"] as const) {
      Object.assign(all, toParameters({ [`${javaName}.${key}`]: own[key] }));
    }
  }
  return all;
}

/** The address to give out for a listener. */
export async function advertise(
  runtime: ReachHost,
  { id, address, settings }: Entrance,
  registries: readonly OpenRegistry[],
): Promise<Address | undefined> {
  const port = settings.advertisedPort ?? address?.port;
  const bound = settings.advertisedHost ?? address?.host;
  if (bound === undefined || port === undefined) return;
  const host = await reachableHost(bound, id, settings.register === false ? [] : registries, runtime);
  return { protocol: settings.name, path: "", tls: false, ...address, host, port };
}

/** Keeps a service's records in its registries. Changes are made one at a time, in order. */
export class Announcement {
  online = false;
  readonly #registries: readonly OpenRegistry[];
  readonly #records: () => ProviderRecord[];
  #last: Promise<unknown> = Promise.resolve();

  constructor(registries: readonly OpenRegistry[], records: () => ProviderRecord[]) {
    this.#registries = registries;
    this.#records = records;
  }

  /** Whether consumers may be calling because of it, and need a moment to hear that it is gone. */
  get followed(): boolean {
    return this.online && this.#registries.some(({ registry }) => !registry.fixed);
  }

  /** Going online again replaces the records. */
  async set(online: boolean): Promise<void> {
    if (!online && !this.online) return void await this.#last;
    this.online = online;
    const change = this.#last.then(() =>
      Promise.all(
        this.#registries.flatMap(({ registry }) =>
          this.#records().map((record) => online ? registry.register(record) : registry.unregister(record))
        ),
      )
    );
    this.#last = change.catch(ignore);
    await change;
  }
}
