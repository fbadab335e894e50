import type { RegistryOptions } from "../config/options.ts";
import type { Invocation } from "../invoker/invocation.ts";
import { now } from "../util/time.ts";
import type { ProviderEndpoint } from "./endpoint.ts";
import type { Endpoint, Router } from "../ports/cluster.ts";
import { pickWeighted } from "./weighted.ts";

/** How often weights are worked out again while a provider warms up. */
const WARMUP_STEP = 1000;

/** The providers that one registry, or the direct `url`, lists. */
export interface Source {
  readonly weight: number;
  /** Lower is better: preferred, then of the same zone, then any other. */
  readonly rank: number;
  all: readonly ProviderEndpoint[];
  /** Those that are connected and whose breaker admits a call. */
  usable: readonly ProviderEndpoint[];
  /** Those to try when none is usable. */
  fallback: readonly ProviderEndpoint[];
}

/** Knows which of a reference's providers a call may go to. Its lists are worked out on change, not per call. */
export class Directory {
  readonly sources: Source[] = [];

  readonly #lazy: boolean;
  readonly #lastResort: boolean;
  #freshUntil = 0;

  constructor(lazy: boolean, lastResort: boolean) {
    this.#lazy = lazy;
    this.#lastResort = lastResort;
  }

  get endpoints(): ProviderEndpoint[] {
    return this.sources.flatMap((source) => source.all);
  }

  addSource({ preferred, zone, weight = 100 }: RegistryOptions, ownZone: string | undefined): Source {
    const source = {
      weight,
      rank: preferred ? 0 : zone && zone === ownZone ? 1 : 2,
      all: [],
      usable: [],
      fallback: [],
    };
    this.sources.push(source);
    return source;
  }

  /** Something about an endpoint has changed. */
  invalidate(): void {
    this.#freshUntil = 0;
  }

  /** The routed endpoints of the best source that has any, or none. */
  list(call: Invocation, route: Router): readonly Endpoint[] {
    if (this.#freshUntil !== Infinity && this.#freshUntil <= now()) this.#refresh();
    const usable = this.#choose("usable", call, route);
    return usable.length > 0 ? usable : this.#choose("fallback", call, route);
  }

  #choose(which: "usable" | "fallback", call: Invocation, route: Router): readonly Endpoint[] {
    const { sources } = this;
    if (sources.length === 1) return route(sources[0][which], call);
    const offers = sources.map((source) => ({ ...source, routed: route(source[which], call) }))
      .filter(({ routed }) => routed.length > 0);
    const best = Math.min(...offers.map(({ rank }) => rank));
    return offers.length === 0 ? [] : pickWeighted(offers.filter(({ rank }) => rank === best)).routed;
  }

  #refresh(): void {
    const time = now();
    const date = Date.now();
    let freshUntil = Infinity;
    for (const source of this.sources) {
      const admitted = source.all.filter((endpoint) => {
        if (endpoint.weigh(date)) freshUntil = Math.min(freshUntil, time + WARMUP_STEP);
        const admits = endpoint.breaker.admits(time);
        freshUntil = Math.min(freshUntil, endpoint.breaker.retryAt);
        return admits;
      });
      source.usable = admitted.filter(({ connection }) => connection === "up" || this.#lazy && connection !== "down");
      source.fallback = this.#lastResort ? [...source.all] : admitted;
    }
    this.#freshUntil = freshUntil;
  }
}
