/** The loads, and the loop that drives them from a consumer. */
import assert from "node:assert/strict";
import { FAMILIES } from "./payloads.ts";
import { user } from "./subjects/shapes.ts";

const users = (length) => Array.from({ length }, (_, i) => user(i));
const STREAM_ITEMS = 2000;

const family = (method, inFlight) => ({ method, inFlight, pool: FAMILIES[method].pool });
const small = (inFlight) => ({ method: "small", inFlight, pool: () => users(64) });
const list = (length) => ({ method: "list", inFlight: 8, pool: () => [users(length)] });
const bytes = (length, inFlight) => ({ method: "bytes", inFlight, pool: () => [new Uint8Array(length).fill(7)] });

const SIZES = [10, 500, 1000, 1100, 1500, 2000, 3000, 5000, 9000, 17_000, 33_000, 66_000, 200_000];
export const SIZE_LOADS = Object.fromEntries(SIZES.map((size) => [`size-${size}`, bytes(size, 1)]));

/** By name: the client's method, the calls in flight, and a function that makes the arguments to cycle through. */
export const LOADS = {
  "order": family("order", 64),
  "order-256": family("order", 256),
  "page": family("page", 8),
  "text": family("text", 8),
  "tree": family("tree", 8),
  "uneven": family("uneven", 8),
  "small": small(64),
  "small-1": small(1),
  "small-640": small(640),
  "small-6400": small(6400),
  "list-100": list(100),
  "list-1000": list(1000),
  "bytes-100k": bytes(2 ** 20 / 10 | 0, 4),
  "bytes": bytes(2 ** 20, 4),
  "stream": { method: "stream", inFlight: 1, pool: () => [STREAM_ITEMS], itemsPerCall: STREAM_ITEMS },
  ...SIZE_LOADS,
};

const pools = {};
export const poolOf = (load) => pools[load] ??= LOADS[load].pool();

/** Reading the clock for every call would itself cost a few percent. */
const SAMPLE_EVERY = 7;

/** Keeps `inFlight` callers busy, each with one of `calls`. Gives each caller's last exchange too, to be checked. */
export async function drive(calls, values, inFlight, ms) {
  const latencies = [];
  const began = performance.now();
  let count = 0;
  let now = began;
  const lastExchanges = await Promise.all(Array.from({ length: inFlight }, async (_, caller) => {
    const call = calls[caller % calls.length];
    while (true) {
      const value = values[count % values.length];
      const isSampled = count++ % SAMPLE_EVERY === 0;
      const sent = isSampled ? performance.now() : 0;
      const reply = await call(value);
      if (isSampled) latencies.push((now = performance.now()) - sent);
      if (now >= began + ms) return { value, reply };
    }
  }));
  const seconds = (performance.now() - began) / 1000;
  latencies.sort((a, b) => a - b);
  const [p50, p99] = [0.5, 0.99].map((share) => latencies[Math.floor(latencies.length * share)]);
  return { count, seconds, p50, p99, lastExchanges };
}

/** A reply may be a Buffer or a protobuf-es message, and must otherwise equal what was sent. */
function assertEchoed({ value, reply }) {
  const withoutTypeName = (key, field) => key === "$typeName" ? undefined : field;
  const plain = value instanceof Uint8Array
    ? new Uint8Array(reply)
    : JSON.parse(JSON.stringify(reply, withoutTypeName));
  assert.deepEqual(plain, value);
}

/** Checks that every value comes back as sent, and that the provider does validate. Gives the number of values. */
export async function check(client, load) {
  const call = client[LOADS[load].method];
  const values = poolOf(load);
  for (const value of values) assertEchoed({ value, reply: await call(value) });
  if (LOADS[load].method === "order") {
    await assert.rejects(async () => await call({ ...values[0], status: "lost" }), "A bad order was accepted");
  }
  return values.length;
}

/** One timed turn. A stream counts its items. */
export async function measure(clients, load, ms) {
  const { method, inFlight, itemsPerCall = 1 } = LOADS[load];
  const { lastExchanges, ...turn } = await drive(clients.map((client) => client[method]), poolOf(load), inFlight, ms);
  lastExchanges.forEach(assertEchoed);
  return { ...turn, count: turn.count * itemsPerCall };
}
