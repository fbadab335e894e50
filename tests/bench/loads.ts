import assert from "node:assert/strict";
import { user } from "./subjects/shapes.ts";

const list = (length) => Array.from({ length }, (_, i) => user(i));
const bytes = (length) => new Uint8Array(length).fill(7);
const STREAM_ITEMS = 2000;

/** By name: the client's method, a function that makes its argument, and the calls in flight. `size-N` is N bytes. */
export const LOADS = {
  "one": ["one", () => user(0), 1],
  "64": ["one", () => user(0), 64],
  "list": ["list", () => list(100), 8],
  "bytes": ["bytes", () => bytes(2 ** 20), 4],
  "stream": ["stream", () => STREAM_ITEMS, 1],
  "640": ["one", () => user(0), 640],
  "6400": ["one", () => user(0), 6400],
  "list-1000": ["list", () => list(1000), 8],
  "bytes-100k": ["bytes", () => bytes(2 ** 20 / 10 | 0), 4],
};

/** Reading the clock for every call would itself cost a few percent. */
const SAMPLE_EVERY = 7;

export async function drive(call, inFlight, ms) {
  const latencies = [];
  const began = performance.now();
  let calls = 0;
  let now = began;
  await Promise.all(Array.from({ length: inFlight }, async () => {
    while (now < began + ms) {
      if (calls++ % SAMPLE_EVERY) await call();
      else {
        const sent = performance.now();
        await call();
        latencies.push((now = performance.now()) - sent);
      }
    }
  }));
  const rate = calls / (performance.now() - began) * 1000;
  latencies.sort((a, b) => a - b);
  return { rate, p50: latencies[latencies.length >> 1], p99: latencies[Math.floor(latencies.length * 0.99)] };
}

const TURN = 100;

/**
 * Drives 64 calls in flight in every other tenth of a second, so that two processes can take turns. A difference of a few
 * percent is lost in a machine's drift unless the two are measured that close together. Gives the rate of each turn.
 */
async function takeTurns(client, parity, ms) {
  const value = user(0);
  const rates = {};
  for (const end = Date.now() + ms; Date.now() < end;) {
    const round = Math.ceil((Date.now() - parity * TURN) / (2 * TURN));
    await new Promise((resolve) => setTimeout(resolve, (2 * round + parity) * TURN - Date.now()));
    rates[round] = (await drive(() => client.one(value), 64, 0.9 * TURN)).rate;
  }
  return { rates };
}

let warmed = false;

/** Checks one reply, warms up, then measures. A stream's rate is in items. */
export async function measure(client, name, ms) {
  if (name.startsWith("turn-")) return await takeTurns(client, Number(name.at(-1)), ms);
  const [method, make, inFlight] = LOADS[name] ??
    ["bytes", () => bytes(Number(name.replace("size-", ""))), 1];
  if (!client[method]) return;
  const argument = make();
  const call = () => client[method](argument);
  const reply = await call();
  assert.deepEqual(
    method === "bytes"
      ? new Uint8Array(reply)
      : JSON.parse(JSON.stringify(reply, (key, value) => key === "$typeName" ? undefined : value)),
    argument,
  );
  // Compilers share the cores with the load, so the first one needs longer.
  await drive(call, inFlight, warmed ? ms : 2.5 * ms);
  warmed = true;
  const result = await drive(call, inFlight, ms);
  return method === "stream" ? { ...result, rate: result.rate * STREAM_ITEMS } : result;
}
