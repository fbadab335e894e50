/** What a reference does with the providers that its registry gives as missing. */
import assert from "node:assert/strict";
import { Holdover } from "../../src/bootstrap/consumer/holdover.ts";
import { RpcError } from "../../src/service/error.ts";
import { testHost } from "../contracts/backend.ts";
import { providerOf } from "../contracts/registry.ts";
import { eventually } from "../support/wait.ts";

const NEVER = 3_600_000;

/** Providers are told apart by port. `replies` says how each answers a probe, and `known` which the reference has. */
function scene(known: number[], times = {}) {
  const replies = new Map();
  const state = { given: [], leases: 0, probes: 0 };
  const connection = (port) => replies.get(port) === "unavailable" ? "down" : "up";
  const holdover = new Holdover({
    log: testHost().host.log,
    wants: () => true,
    endpoints: () => known.map((port) => ({ listed: providerOf("S", port), connection: connection(port) })),
    connect({ address: { port } }) {
      state.leases++;
      const channel = {
        get state() {
          return connection(port);
        },
        refer: () => () => {
          state.probes++;
          return replies.has(port) ? Promise.reject(new RpcError(replies.get(port), "no")) : Promise.resolve();
        },
      };
      return Promise.resolve({ channels: [channel], release: () => Promise.resolve(void state.leases--) });
    },
    give: (records) => state.given = records.map(({ address }) => address.port).sort(),
  }, { interval: 1, timeout: NEVER, silence: NEVER, lapsed: NEVER, unknown: NEVER, ...times });
  return {
    replies,
    state,
    list: holdover.listener,
    reaches: (ports) => eventually(() => assert.deepEqual(state.given, ports)),
    async [Symbol.asyncDispose]() {
      await holdover.close();
      assert.equal(state.leases, 0);
    },
  };
}

const lapsed = (port, parameters = {}) => ({ record: providerOf("S", port, parameters), reason: "lapsed" });
const unknown = (port, parameters = {}) => ({ ...lapsed(port, parameters), reason: "unknown" });

Deno.test("holdover: a lapsed provider stays while it answers, returns after a blip, and goes when withdrawn", async () => {
  await using it = scene([1, 2]);
  it.list([providerOf("S", 1)], [lapsed(2)]);
  assert.deepEqual(it.state.given, [1, 2]);
  for (const failure of ["unavailable", "timeout"]) {
    it.replies.set(2, failure);
    await it.reaches([1]);
    it.replies.set(2, "unauthorized");
    await it.reaches([1, 2]);
  }
  it.list([providerOf("S", 1)], []);
  assert.deepEqual(it.state.given, [1]);
});

Deno.test("holdover: one that is down, silent for long, or no longer has the service is given up", async () => {
  await using it = scene([1, 2, 3], { silence: 20 });
  it.replies.set(1, "unavailable").set(2, "timeout").set(3, "not_found");
  it.list([], [lapsed(1), lapsed(2), lapsed(3)]);
  assert.deepEqual(it.state.given, [2, 3]);
  await it.reaches([]);
  await eventually(() => it.state.leases === 0);
});

Deno.test("holdover: one that may have unregistered is called only where no other could be", async () => {
  await using it = scene([1, 2, 3]);
  const canary = { "dubbo.tag": "canary" };
  const missing = [unknown(1), unknown(2, canary)];
  it.list([providerOf("S", 3)], missing);
  assert.deepEqual(it.state.given, [3]);
  it.list([providerOf("S", 3, canary)], missing);
  assert.deepEqual(it.state.given, [1, 3]);
  it.list([], missing);
  assert.deepEqual(it.state.given, [1, 2]);
});

Deno.test("holdover: one that the reference never had must answer first", async () => {
  await using it = scene([]);
  it.replies.set(2, "unavailable");
  it.list([], [lapsed(1), lapsed(2)]);
  assert.deepEqual(it.state.given, []);
  await it.reaches([1]);
  await eventually(() => it.state.leases === 1);
});

Deno.test("holdover: the time limit ends a hold only once another provider is listed", async () => {
  await using it = scene([1], { lapsed: 0 });
  const missing = [lapsed(1)];
  it.list([], missing);
  await eventually(() => it.state.probes > 3);
  assert.deepEqual(it.state.given, [1]);
  it.list([providerOf("S", 2)], missing);
  await it.reaches([2]);
});
