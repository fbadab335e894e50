import { type Level, merge, methodLevels } from "../../config/levels.ts";
import type { Parameters, ServiceSettings } from "../../config/options.ts";
import { toParameters } from "../../config/parameters.ts";
import { CALL_DEFAULTS, PROVIDER_FACTS } from "../../config/rules.ts";
import { type Address, normalizePath } from "../../ports/address.ts";
import type { Contract } from "../../service/contract.ts";
import { MAX_CALLBACKS } from "../../service/method.ts";
import type { ProviderRecord } from "../../ports/registry.ts";
import { ignore } from "../../util/deferred.ts";
import type { OpenRegistry } from "../../ports/host.ts";
import { reachableHost, type ReachHost } from "./reachable.ts";
import type { ServedProtocol } from "./servers.ts";

const HTTPS_PORT = 443;

/** Java consumers learn from these which arguments are callbacks, and how many objects a connection may have. */
function callbackParameters({ methods }: Contract): Parameters {
  const marks = [...methods.values()].flatMap(({ javaName, callbacks = [] }) =>
    callbacks.flatMap(({ index, release }) => [
      [`${javaName}.${index}.callback`, `${!release}`],
      // Dubbo 3 looks for callbacks only in a method that has a setting of its own. This one is the default.
      [`${javaName}.return`, "true"],
    ])
  );
  return marks.length > 0 ? { callbacks: `${MAX_CALLBACKS}`, ...Object.fromEntries(marks) } : {};
}

/** A service's settings under Dubbo's names. Defaults are left out, so that they cannot beat a consumer's own. */
export function serviceParameters(contract: Contract, levels: readonly Level[], token: string | undefined): Parameters {
  const settings = merge<ServiceSettings>(levels.filter(({ source }) => source !== "default"));
  const published = (values: object, names: Iterable<string>, prefix = ""): Parameters =>
    toParameters(Object.fromEntries([...names].map((name) => [prefix + name, Object(values)[name]])));
  const methods = [...new Set([...contract.methods.values()].map((method) => method.javaName))].join(",");
  return Object.assign(
    callbackParameters(contract),
    settings.parameters,
    toParameters({ methods, timestamp: Date.now(), token, "dubbo.tag": settings.tag }),
    published(settings, [...CALL_DEFAULTS.keys(), ...PROVIDER_FACTS.keys()]),
    ...[...contract.methods.values()].map(({ name, javaName }) =>
      published(merge(methodLevels(levels, name)), CALL_DEFAULTS.keys(), `${javaName}.`)
    ),
  );
}

/** The address to give out for a protocol. One that is mounted has none unless its settings say where it is. */
export async function advertise(
  app: ReachHost,
  { id, address, settings, declared }: ServedProtocol,
  registries: readonly OpenRegistry[],
): Promise<Address | undefined> {
  const announcedIn = settings.register === false ? [] : registries;
  const port = settings.advertisedPort ?? address?.port;
  const bound = settings.advertisedHost ?? address?.host;
  if (bound === undefined || port === undefined) {
    if (declared && announcedIn.some(({ registry }) => !registry.fixed)) {
      app.log.warn("A protocol with no listener is not registered: set its advertisedHost and advertisedPort", {
        protocol: id,
      });
    }
    return;
  }
  const host = await reachableHost(bound, id, announcedIn, app);
  const tls = settings.advertisedTls ?? address?.tls ?? port === HTTPS_PORT;
  return { protocol: settings.name, host, port, path: normalizePath(settings.contextpath), tls };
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
