import type { Address, ConsumerRecord, ProviderRecord, ServiceId } from "../../../mod.ts";
import {
  type BackendHost,
  type MissingProvider,
  type ProviderListener,
  type Registry,
  type RegistrySettings,
  serviceId,
  type Subscription,
} from "../../../src/adapter.ts";
import { backoff, deferred, messageOf, now, within } from "../../util.ts";
import { rememberMissing } from "../../platform/missing.ts";
import { createResolver, type Resolver } from "./resolver.ts";
import { type DnsSettings, readSettings } from "./settings.ts";

/** While there is no address, or no answer, the pause before the next look-up is at most this, in ms. */
const LONGEST_RETRY = 1000;

/** Lists every address of its names as a provider of whatever service is asked for. */
export class DnsRegistry implements Registry {
  readonly readOnly = true;
  readonly #label: string;
  readonly #settings: DnsSettings;
  readonly #host: BackendHost;
  readonly #resolver: Resolver;
  /** The last answer for each name that has had one. */
  readonly #addresses = new Map<string, readonly string[]>();
  readonly #subscribers = new Set<() => void>();
  readonly #asked = deferred();
  readonly #answered = deferred();
  readonly #running: Promise<void>;
  #wake = deferred();
  #failure: unknown;
  #connected: boolean | undefined;
  #closed = false;

  private constructor(label: string, settings: DnsSettings, host: BackendHost) {
    this.#label = label;
    this.#settings = settings;
    this.#host = host;
    this.#resolver = createResolver(settings);
    this.#running = this.#run();
  }

  /** "No such name" is an answer: it is what Kubernetes says of a service with no ready pod. */
  static async open(given: RegistrySettings, host: BackendHost): Promise<Registry> {
    const settings = readSettings(given, host);
    const registry = new DnsRegistry(given.label, settings, host);
    const stopListening = host.on("state", ({ state }) => void (state === "stopping" && registry.close()));
    const isChecked = given.check !== false;
    await within(settings.timeout, (isChecked ? registry.#answered : registry.#asked).promise);
    stopListening();
    if (!isChecked || registry.#addresses.size > 0) return registry;
    const cause = registry.#failure;
    await registry.close();
    const reason = messageOf(cause ?? "no answer");
    throw new Error(`Cannot look up ${given.label} within ${settings.timeout} ms (${reason}): check the name server`, {
      cause,
    });
  }

  register(): Promise<void> {
    return Promise.resolve();
  }

  unregister(): Promise<void> {
    return Promise.resolve();
  }

  // deno-lint-ignore require-await
  async subscribe({ service, protocol }: ConsumerRecord, listener: ProviderListener): Promise<Subscription> {
    let listed: Map<string, ProviderRecord> | undefined;
    const missing = new Map<string, MissingProvider>();
    const update = () => {
      const before = listed;
      const next = this.#records(service, protocol);
      if (before?.size === next.size && [...next.keys()].every((key) => before.has(key))) return;
      for (const [key, record] of before ?? []) {
        if (next.has(key)) next.set(key, record);
        // A name server that has lost its data also says that there is no address.
        else if (next.size === 0) rememberMissing(missing, key, { record, reason: "unknown" });
      }
      if (next.size > 0) missing.clear();
      listed = next;
      listener([...next.values()], [...missing.values()]);
    };
    update();
    this.#subscribers.add(update);
    return { close: () => void this.#subscribers.delete(update) };
  }

  list(): Promise<ProviderRecord[]> {
    return Promise.resolve([...this.#records(serviceId("*")).values()]);
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#subscribers.clear();
    this.#resolver.close();
    for (const wait of [this.#wake, this.#asked, this.#answered]) wait.resolve();
    return this.#running;
  }

  #records(service: ServiceId, protocol = this.#host.protocolName()): Map<string, ProviderRecord> {
    const addresses = this.#settings.targets(protocol).flatMap((target) =>
      (this.#addresses.get(target.host) ?? []).map((host): Address => (
        { ...target, host, serverName: target.host.replace(/\.$/, "") }
      ))
    );
    return new Map(addresses.map((address) => [
      `${address.host} ${address.port} ${address.path}`,
      { service, address, parameters: {} },
    ]));
  }

  async #run(): Promise<void> {
    const { interval, targets } = this.#settings;
    const names = [...new Set(targets("tcp").map(({ host }) => host))];
    for (let retries = 0; !this.#closed;) {
      const startedAt = now();
      const results = await Promise.allSettled(names.map((name) => this.#lookUp(name)));
      if (this.#closed) return;
      const failure = results.find((result) => result.status === "rejected");
      this.#report(failure);
      for (const update of [...this.#subscribers]) update();
      this.#asked.resolve();
      if (this.#addresses.size > 0) this.#answered.resolve();

      const hasAddresses = [...this.#addresses.values()].some((addresses) => addresses.length > 0);
      if (hasAddresses) retries = 0;
      const pause = hasAddresses ? interval : Math.min(interval, backoff(retries++, 100, LONGEST_RETRY));
      this.#wake = deferred();
      if (!this.#closed) await within(startedAt + pause - now(), this.#wake.promise);
    }
  }

  async #lookUp(name: string): Promise<void> {
    this.#addresses.set(name, (await this.#resolver.addressesOf(name)).sort());
  }

  #report(failure: PromiseRejectedResult | undefined): void {
    const [address, connected] = [this.#label, failure === undefined];
    this.#failure = failure?.reason;
    if (connected === this.#connected) return;
    this.#connected = connected;
    if (failure) {
      this.#host.log.warn("Cannot look up a name; keeping its last addresses", { address, error: failure.reason });
    }
    this.#host.emit("registry", { address, connected });
  }
}
