import { consistentHash } from "./hash_ring.ts";
import type { Endpoint, LoadBalancer, LoadBalancerFactory } from "../ports/cluster.ts";
import { pickWeighted } from "./weighted.ts";

/** Smooth weighted rotation. Credit belongs to the endpoint, so the rotation survives a change of list. */
function roundRobin(): LoadBalancer {
  type Turn = { endpoint: Endpoint; credit: number };
  const turns = new WeakMap<Endpoint, Turn>();
  const rotations = new WeakMap<object, Turn[]>();
  function turnOf(endpoint: Endpoint): Turn {
    if (!turns.has(endpoint)) turns.set(endpoint, { endpoint, credit: 0 });
    return turns.get(endpoint)!;
  }
  return (endpoints) => {
    let rotation = rotations.get(endpoints);
    if (!rotation) {
      const weighted = endpoints.filter((endpoint) => endpoint.weight);
      rotation = (weighted.length ? weighted : endpoints).map(turnOf);
      rotations.set(endpoints, rotation);
    }
    let best = rotation[0];
    let total = 0;
    for (const turn of rotation) {
      const weight = turn.endpoint.weight || 1;
      total += weight;
      turn.credit += weight;
      if (turn.credit > best.credit) best = turn;
    }
    best.credit -= total;
    return best.endpoint;
  };
}

/** The endpoint of least cost among those that have weight, with ties settled by weight. */
function cheapest(cost: (endpoint: Endpoint) => number): LoadBalancer {
  return (endpoints) => {
    let best: Endpoint | undefined;
    let least = Infinity;
    let tied = 0;
    for (const endpoint of endpoints) {
      const { weight } = endpoint;
      const price = cost(endpoint);
      if (!weight || price > least) continue;
      tied = price < least ? weight : tied + weight;
      least = price;
      if (Math.random() * tied < weight) best = endpoint;
    }
    return best ?? pickWeighted(endpoints);
  };
}

/** Failing quickly must not look like answering quickly. */
function successRate(endpoint: Endpoint): number {
  return 1.01 - endpoint.failureRate;
}

/** An endpoint that has never answered gets one call, and no more while another is known to answer. */
function expectedWait(endpoint: Endpoint): number {
  const { latency, active } = endpoint;
  return (latency ? latency * (active + 1) : active * 1e9) / successRate(endpoint);
}

function load(endpoint: Endpoint): number {
  return (Math.sqrt(endpoint.latency) + 1) * (1 + 100 * endpoint.active / (endpoint.weight || 1)) /
    successRate(endpoint);
}

function betterOfTwo(endpoints: readonly Endpoint[]): Endpoint {
  const first = pickWeighted(endpoints);
  let second = first;
  // Few draws, so that an endpoint that is warming up does not become a candidate for every call.
  for (let draws = 0; second === first && draws < 4; draws++) second = pickWeighted(endpoints);
  return load(second) < load(first) ? second : first;
}

/** Sends one call in a hundred at random: an endpoint that was slow once would otherwise never be measured again. */
function exploring(balancer: LoadBalancer): LoadBalancer {
  return (endpoints, call) => Math.random() < 0.01 ? pickWeighted(endpoints) : balancer(endpoints, call);
}

export const loadBalancers: Record<string, LoadBalancerFactory> = {
  random: () => pickWeighted,
  roundrobin: roundRobin,
  leastactive: () => cheapest((endpoint) => endpoint.active),
  shortestresponse: () => exploring(cheapest(expectedWait)),
  consistenthash: consistentHash,
  adaptive: () => exploring(betterOfTwo),
};
