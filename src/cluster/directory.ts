import type { RegistryOptions } from "../config/options.ts";
import type { Invocation } from "../invoker/invocation.ts";
import type { Endpoint, Router } from "../ports/cluster.ts";
import { now } from "../util/time.ts";
import { Alarms } from "./alarms.ts";
import type { ProviderEndpoint } from "./endpoint.ts";
import type { Peers } from "./health.ts";
import { MethodTable } from "./method_stats.ts";
import { cachedSubset } from "./subsets.ts";
import { pickWeighted } from "./weighted.ts";

type Endpoints = readonly ProviderEndpoint[];

/** How often weights are worked out again while a provider warms up. */
const WARMUP_STEP = 1000;
/** The largest part of the usable providers that can be avoided, as outliers or for a stall. */
const MOST_EJECTED = 0.5;

/** Shed load is remembered for this many ms, and the providers are looked over for it at most this often. */
const SHED_MEMORY = 1000, SHED_REVIEW = 100;

const RANKS = { preferred: 0, sameZone: 1, other: 2 };

/** The providers that one registry, or the direct `url`, lists. */
export interface Source {
  readonly weight: number;
  /** Lower is better. */
  readonly rank: number;
  all: Endpoints;
  /** Those that are connected and whose breaker admits a call. */
  usable: Endpoints;
  /** Those to try when none is usable. */
  fallback: Endpoints;
}

/** Knows which of a reference's providers a call may go to. Its lists are worked out on change, not per call. */
export class Directory implements Peers {
  readonly sources: Source[] = [];
  readonly methods: MethodTable = new MethodTable();
  /** For the reference's backup attempts. */
  readonly alarms: Alarms = new Alarms();
  /** How many endpoints there were when one was last asked for. */
  size = 0;

  readonly #lazy: boolean;
  readonly #lastResort: boolean;
  #freshUntil = 0;
  #overloadedUntil = 0;
  #shedReviewAt = 0;
  /** Undefined while no provider is avoided. */
  #notAvoided: ((endpoints: readonly Endpoint[]) => Endpoints) | undefined;

  constructor(lazy: boolean, lastResort: boolean) {
    this.#lazy = lazy;
    this.#lastResort = lastResort;
  }

  get endpoints(): ProviderEndpoint[] {
    return this.sources.flatMap((source) => source.all);
  }

  addSource({ preferred, zone, weight = 100 }: RegistryOptions, ownZone: string | undefined): Source {
    const byZone = zone && zone === ownZone ? RANKS.sameZone : RANKS.other;
    const source = { weight, rank: preferred ? RANKS.preferred : byZone, all: [], usable: [], fallback: [] };
    this.sources.push(source);
    return source;
  }

  invalidate(): void {
    this.#freshUntil = 0;
  }

  mayEject(): boolean {
    const usable = this.endpoints.filter((endpoint) => this.#isConnected(endpoint) && endpoint.breakerState !== "open");
    return usable.filter(({ avoided }) => avoided).length + 1 <= usable.length * MOST_EJECTED;
  }

  areOverloaded(time: number): boolean {
    return time < this.#overloadedUntil;
  }

  shed(time: number): void {
    if (time < this.#shedReviewAt) return;
    this.#shedReviewAt = time + SHED_REVIEW;
    this.#refreshIfStale();
    const sheds = ({ health }: ProviderEndpoint): boolean => time - health.shedAt < SHED_MEMORY;
    const isHeldBack = ({ health }: ProviderEndpoint): boolean =>
      health.avoided || health.outlier.recovery !== undefined;
    const someHasRoom = this.sources.some(({ usable }) => usable.some((one) => !isHeldBack(one) && !sheds(one)));
    if (someHasRoom) return;
    this.#overloadedUntil = time + SHED_MEMORY;
    for (const { health } of this.endpoints) health.relievePeers(time);
  }

  /** The routed endpoints of the best source that has any, or none. Among equals, the source that has `stuck` wins. */
  list(call: Invocation, route: Router, stuck?: Endpoint): Endpoints {
    this.#refreshIfStale();
    const usable = this.#choose("usable", call, route, stuck);
    return usable.length > 0 ? usable : this.#choose("fallback", call, route, stuck);
  }

  /** Like `list`, but only usable endpoints that are not avoided. Routers still see outliers, so a tag keeps its meaning. */
  serving(call: Invocation, route: Router, stuck?: Endpoint): Endpoints {
    this.#refreshIfStale();
    const notAvoided = this.#notAvoided;
    if (!notAvoided) return this.#choose("usable", call, route, stuck);
    return this.#choose("usable", call, (endpoints) => notAvoided(route(endpoints, call)), stuck);
  }

  /** Lets go of every provider. */
  async close(): Promise<void> {
    const { endpoints } = this;
    for (const source of this.sources) source.all = [];
    this.invalidate();
    this.alarms.clearAll();
    await Promise.all(endpoints.map((endpoint) => endpoint.release()));
  }

  #choose(which: "usable" | "fallback", call: Invocation, route: Router, stuck: Endpoint | undefined): Endpoints {
    const { sources } = this;
    if (sources.length === 1) return route(sources[0][which], call) as Endpoints;
    const offers = sources.map((source) => ({ ...source, routed: route(source[which], call) }))
      .filter(({ routed }) => routed.length > 0);
    if (offers.length === 0) return [];
    const bestRank = Math.min(...offers.map(({ rank }) => rank));
    const best = offers.filter(({ rank }) => rank === bestRank);
    const home = stuck && best.find(({ routed }) => routed.includes(stuck));
    return (home ?? pickWeighted(best)).routed as Endpoints;
  }

  #isConnected({ connection }: ProviderEndpoint): boolean {
    return connection === "up" || this.#lazy && connection !== "down";
  }

  #refreshIfStale(): void {
    if (this.#freshUntil === Infinity) return;
    const time = now();
    if (time < this.#freshUntil) return;
    const date = Date.now();
    let freshUntil = Infinity;
    for (const source of this.sources) {
      const admitted = source.all.filter((endpoint) => {
        if (endpoint.weigh(date)) freshUntil = Math.min(freshUntil, time + WARMUP_STEP);
        const admits = endpoint.refresh(time);
        freshUntil = Math.min(freshUntil, endpoint.refreshAt);
        return admits;
      });
      source.usable = admitted.filter((endpoint) => this.#isConnected(endpoint));
      source.fallback = this.#lastResort ? [...source.all] : admitted;
    }
    const { endpoints } = this;
    this.size = endpoints.length;
    this.#notAvoided = endpoints.some(({ avoided }) => avoided) ? cachedSubset(({ avoided }) => !avoided) : undefined;
    this.#freshUntil = freshUntil;
  }
}
