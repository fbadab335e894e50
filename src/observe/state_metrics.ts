import type { EndpointView, Host, PoolView } from "../ports/host.ts";
import type { Family, Sample } from "./prometheus.ts";

const BREAKER_STATES = ["closed", "open", "half-open"] as const;

interface Changes {
  lists: number;
  trips: number;
  ejections: number;
}

function family(name: string, help: string, samples: Sample[]): Family {
  return { name: `dubbo_${name}`, type: name.endsWith("_total") ? "counter" : "gauge", help, samples };
}

function takesCalls({ connection, breakerState, ejected }: EndpointView): boolean {
  return connection !== "down" && breakerState === "closed" && !ejected;
}

/** The state of an application's pools, registries, provider lists and breakers. */
export class StateMetrics {
  readonly #host: Host;
  readonly #connected = new Map<string, boolean>();
  /** By service key, for live references only. */
  readonly #changes = new Map<string, Changes>();
  readonly #stops: (() => void)[];

  constructor(host: Host) {
    this.#host = host;
    this.#stops = [
      host.on("registry", ({ address, connected }) => this.#connected.set(address, connected)),
      host.on("providers", ({ service }) => this.#changesOf(service).lists++),
      host.on("breaker", ({ service, state }) => state === "open" && this.#changesOf(service).trips++),
      host.on("outlier", ({ service, ejected }) => ejected && this.#changesOf(service).ejections++),
    ];
  }

  close(): void {
    for (const stop of this.#stops) stop();
  }

  families(): Family[] {
    const { application, pools, registries, services } = this.#host;
    const lists = [...this.#providerLists()];
    const pool = (key: Exclude<keyof PoolView, "id">): Sample[] =>
      pools.map((view) => [{ thread_pool_name: view.id }, view[key]]);
    const providers = (counts: (endpoint: EndpointView) => boolean, labels = {}): Sample[] =>
      lists.map(([key, endpoints]) => [{ interface: key, ...labels }, endpoints.filter(counts).length]);
    const changes = (kind: keyof Changes): Sample[] =>
      lists.map(([key]) => [{ interface: key }, this.#changes.get(key)?.[kind] ?? 0]);
    const reachable = new Map(
      registries.map(({ label, registry }) => [label, registry.fixed || this.#connected.get(label)]),
    );
    const online = new Map([...services].map(({ id, online }) => [id.key, online]));
    return [
      family("application_info", "Always 1.", [[{ application_version: application.version ?? "" }, 1]]),
      family(
        "provider_online",
        "1 while the service is announced.",
        [...online].map(([key, is]) => [{ interface: key }, is ? 1 : 0]),
      ),
      family("thread_pool_max_size", "The cap on calls running at once.", pool("threads")),
      family("thread_pool_active_size", "Calls running.", pool("active")),
      family("thread_pool_queue_size", "Calls waiting to run.", pool("queued")),
      family("thread_pool_reject_thread_total", "Calls turned away by threads and queues.", pool("rejected")),
      family(
        "registry_connected",
        "1 while the registry can be reached.",
        [...reachable].map(([registry, is]) => [{ registry }, is ? 1 : 0]),
      ),
      family("registry_notify_requests_total", "Changes to the list of providers.", changes("lists")),
      family("registry_directory_num_all", "Providers listed.", providers(() => true)),
      family(
        "registry_directory_num_valid",
        "Providers that can take calls.",
        providers(takesCalls),
      ),
      family(
        "registry_directory_num_to_reconnect",
        "Providers whose connection is down.",
        providers(({ connection }) => connection === "down"),
      ),
      family(
        "consumer_breakers",
        "Providers by the state of their circuit breaker.",
        BREAKER_STATES.flatMap((state) => providers(({ breakerState }) => breakerState === state, { state })),
      ),
      family("consumer_breaker_opened_total", "Times that a circuit breaker opened.", changes("trips")),
      family("consumer_outliers", "Providers that are ejected as outliers.", providers(({ ejected }) => ejected)),
      family("consumer_outlier_ejected_total", "Times that an outlier was ejected.", changes("ejections")),
    ];
  }

  /** References may share a service key. A provider then counts once, with the worst of its states. */
  #providerLists(): Map<string, EndpointView[]> {
    const lists = new Map<string, Map<string, EndpointView>>();
    for (const { id, endpoints } of this.#host.references) {
      const list = lists.get(id.key) ?? new Map<string, EndpointView>();
      lists.set(id.key, list);
      for (const endpoint of endpoints) {
        if (!takesCalls(endpoint) || !list.has(endpoint.url)) list.set(endpoint.url, endpoint);
      }
    }
    return new Map([...lists].map(([key, list]) => [key, [...list.values()]]));
  }

  #changesOf(key: string): Changes {
    const { references } = this.#host;
    // A gateway makes and drops references without end. The slack is for those that are still opening.
    if (this.#changes.size > 2 * references.size + 1024) {
      const live = new Set([...references].map(({ id }) => id.key));
      for (const known of this.#changes.keys()) if (!live.has(known)) this.#changes.delete(known);
    }
    if (!this.#changes.has(key)) this.#changes.set(key, { lists: 0, trips: 0, ejections: 0 });
    return this.#changes.get(key)!;
  }
}
