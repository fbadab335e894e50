import type { Invocation } from "../invoker/invocation.ts";
import type { Endpoint, LoadBalancer, Router } from "../ports/cluster.ts";
import type { RpcError } from "../service/error.ts";
import { ECHO, type MethodDescriptor } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { Directory } from "./directory.ts";
import { ProviderEndpoint } from "./endpoint.ts";
import type { Health } from "./health.ts";
import type { MethodStats } from "./method_stats.ts";
import { cachedSubset } from "./subsets.ts";

type Endpoints = readonly ProviderEndpoint[];

interface SelectorOptions {
  readonly directory: Directory;
  readonly method: MethodDescriptor;
  readonly route: Router;
  readonly balance: LoadBalancer;
  readonly sticky: boolean;
  /** Says why a call has nowhere to go. */
  noProvider(): RpcError;
}

/** Chooses the provider for each attempt of one method: has the method > routers > not avoided > balancer. */
export class Selector {
  readonly #options: SelectorOptions;
  readonly #stats: MethodStats;
  /** The routers, given only the providers that have the method. */
  readonly #route: Router;
  readonly #recovered = cachedSubset((endpoint) => !healthOf(endpoint)?.outlier.recovery);
  #stuck: ProviderEndpoint | undefined;
  #stuckIn: Endpoints | undefined;

  constructor(options: SelectorOptions) {
    const { directory, method, route } = this.#options = options;
    const listing = cachedSubset(({ offer }) => method.name === ECHO.name || offer.lists(method));
    const unrefusing = cachedSubset(({ offer }) => !offer.hasRefused(method));
    this.#stats = directory.methods.of(method.name);
    this.#route = (endpoints, call) => {
      const listed = listing(endpoints);
      const willing = unrefusing(listed);
      const routed = route(willing, call);
      return routed.length > 0 || willing === listed ? routed : route(listed, call);
    };
  }

  /** The providers that a call may go to, outliers included. Throws if there is none. */
  list(call: Invocation): Endpoints {
    const { directory, route, noProvider } = this.#options;
    let endpoints = directory.list(call, this.#route, this.#stuck);
    // If no record lists the method, a provider's own answer says more than "no provider".
    if (endpoints.length === 0) endpoints = directory.list(call, route, this.#stuck);
    if (endpoints.length === 0) throw noProvider();
    return endpoints;
  }

  /** The same without the outliers, unless only they are left. */
  candidates(call: Invocation): Endpoints {
    const serving = this.#options.directory.serving(call, this.#route, this.#stuck);
    return serving.length > 0 ? serving : this.list(call);
  }

  select(call: Invocation, tried?: readonly Endpoint[]): ProviderEndpoint {
    const untried = tried?.length ? this.#narrow(call, isNoneOf(tried)) : undefined;
    const chosen = this.#stickOrBalance(call, untried?.length ? untried : this.candidates(call));
    if (untried || !healthOf(chosen)?.takeSecondOpinion(this.#stats)) return chosen;
    const isOther = isNoneOf([chosen]);
    return this.another(call, (peer) => peer.connection !== "down" && !peer.avoided && isOther(peer)) ?? chosen;
  }

  /** The balancer's choice among the providers that `accepts` leaves. A sticky method does not move for it. */
  another(call: Invocation, accepts: (endpoint: ProviderEndpoint) => boolean): ProviderEndpoint | undefined {
    const endpoints = this.#narrow(call, accepts);
    return endpoints.length > 0 ? this.#balance(call, endpoints) : undefined;
  }

  #narrow(call: Invocation, accepts: (endpoint: ProviderEndpoint) => boolean): Endpoints {
    const { directory } = this.#options;
    const route: Router = (endpoints, call) =>
      (this.#route(endpoints, call) as Endpoints).filter((one) => one.breakerState !== "open" && accepts(one));
    const serving = directory.serving(call, route);
    return serving.length > 0 ? serving : directory.list(call, route);
  }

  #stickOrBalance(call: Invocation, endpoints: Endpoints): ProviderEndpoint {
    if (!this.#options.sticky) return this.#balance(call, endpoints);
    const stays = this.#stuck && (endpoints === this.#stuckIn || endpoints.includes(this.#stuck));
    if (!stays) this.#stuck = this.#balance(call, endpoints);
    this.#stuckIn = endpoints;
    return this.#stuck!;
  }

  #balance(call: Invocation, endpoints: Endpoints): ProviderEndpoint {
    if (endpoints.length === 1) return endpoints[0];
    const chosen = this.#options.balance(endpoints, call) as ProviderEndpoint;
    // Turning calls away, unlike lowering a weight, works under every balancer.
    const recovery = healthOf(chosen)?.outlier.recovery;
    if (!recovery || recovery.admits(chosen.unanswered, now())) return chosen;
    const others = this.#recovered(endpoints);
    if (others.length <= 1) return others[0] ?? chosen;
    return this.#options.balance(others, call) as ProviderEndpoint;
  }
}

/** A user's router or balancer may give an endpoint of its own making, which has no health. */
function healthOf(endpoint: Endpoint): Health | undefined {
  return endpoint instanceof ProviderEndpoint ? endpoint.health : undefined;
}

/** Two registries may list one provider, so endpoints are compared by address and service. */
export function isNoneOf(endpoints: readonly Endpoint[]): (endpoint: ProviderEndpoint) => boolean {
  return ({ url, provider }) =>
    !endpoints.some((other) => other.url === url && other.provider.service.key === provider.service.key);
}
