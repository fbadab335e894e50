import type { ConsumerMethodOptions } from "../config/options.ts";
import type { Invocation } from "../invoker/invocation.ts";
import { hostPort } from "../util/host_port.ts";
import { quote } from "../util/text.ts";
import { md5 } from "./md5.ts";
import type { Endpoint, LoadBalancer } from "../ports/cluster.ts";

/** A point is `hash * OWNERS + owner`, which a double holds exactly and a typed array sorts quickly. */
const OWNERS = 2 ** 20;
const RINGS_KEPT = 8;
const KEY_DEPTH = 4;

interface Ring {
  readonly addresses: ReadonlySet<string>;
  readonly points: Float64Array;
}

/** Dubbo's ring: each digest of `host:port` and a counter gives four points. */
function buildRing(addresses: string[], nodes: number): Ring {
  const points: number[] = [];
  addresses.forEach((address, owner) => {
    for (let i = 0; i < nodes >> 2; i++) for (const hash of md5(address + i)) points.push(hash * OWNERS + owner);
  });
  return { addresses: new Set(addresses), points: new Float64Array(points).sort() };
}

/** What Java's `String.valueOf` gives for the matching type, with a plain object taken as a map. */
export function javaText(value: unknown, depth = 0): string {
  if (Object(value) !== value) return String(value ?? null);
  if (depth > KEY_DEPTH) return "";
  const text = (item: unknown) => javaText(item, depth + 1);
  if (value instanceof Date) return text(+value);
  if (!(value instanceof Map) && Symbol.iterator in Object(value)) {
    return `[${Array.from(value as Iterable<unknown>, text).join(", ")}]`;
  }
  const entries = value instanceof Map ? [...value] : Object.entries(value as object);
  return `{${entries.map((entry) => entry.map(text).join("=")).join(", ")}}`;
}

export function consistentHash({ hashArguments = "0", hashNodes = 160 }: ConsumerMethodOptions): LoadBalancer {
  const positions = hashArguments.split(",").map((position) => /^\s*\d+\s*$/.test(position) ? +position : -1);
  if (positions.includes(-1)) {
    throw new TypeError(`hashArguments must be positions such as "0,1", got ${quote(hashArguments)}`);
  }
  let rings: Ring[] = [];
  const views = new WeakMap<object, { points: Float64Array; owners: (Endpoint | undefined)[] }>();

  // Skipping absent owners on a larger ring gives the same choice as a ring without them. So new weights, a retry that
  // leaves one endpoint out and a provider that departs all reuse a ring.
  function viewOf(endpoints: readonly Endpoint[]) {
    const members = new Map(endpoints.map((it) => [hostPort(it.provider.address.host, it.provider.address.port), it]));
    const wanted = [...members.keys()];
    let ring = rings.find(({ addresses }) =>
      addresses.size <= 4 * wanted.length && wanted.every((address) => addresses.has(address))
    );
    if (!ring) rings = [ring = buildRing(wanted, hashNodes), ...rings].slice(0, RINGS_KEPT);
    const view = { points: ring.points, owners: Array.from(ring.addresses, (address) => members.get(address)) };
    views.set(endpoints, view);
    return view;
  }

  function keyOf({ args }: Invocation): string {
    let key = "";
    for (const position of positions) if (position < args.length) key += javaText(args[position]);
    return key;
  }

  const balance: LoadBalancer = (endpoints, call) => {
    const { points, owners } = views.get(endpoints) ?? viewOf(endpoints);
    const target = md5(keyOf(call))[0] * OWNERS;
    let low = 0;
    for (let high = points.length; low < high;) {
      const middle = low + high >> 1;
      if (points[middle] < target) low = middle + 1;
      else high = middle;
    }
    while (true) {
      const owner = owners[points[low++ % points.length] % OWNERS];
      if (owner) return owner;
    }
  };
  return Object.assign(balance, { keyOf });
}

/** For a balancer that `consistentHash` made, how it reads a call's key. */
export function hashKeyOf(balance: LoadBalancer): ((call: Invocation) => string) | undefined {
  return (balance as { keyOf?: (call: Invocation) => string }).keyOf;
}
