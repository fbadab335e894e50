import assert from "node:assert/strict";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { ReferenceConfig, withOptions } from "../../mod.ts";
import { loadBalancers } from "../../src/cluster/balancers.ts";
import type { RegistryOptions } from "../../src/config/options.ts";
import type { Adapter } from "../../src/ports/adapter.ts";
import { startNats } from "../support/nats.ts";
import { eventually } from "../support/wait.ts";
import { Demo, Estate, reached, tally } from "./estate.ts";

Deno.test("every balancer can be named, and all but consistenthash spare a provider of weight 0", async () => {
  await using estate = new Estate();
  await estate.providers("ab");
  await estate.provider("c", { weight: 0 });
  for (const loadbalance of Object.keys(loadBalancers)) {
    const { demo } = await estate.consumer({ loadbalance });
    const names = await reached((i) => demo.read(`key-${i}`), 100);
    assert.match(names, loadbalance === "consistenthash" ? /^a b c$/ : /^(a|b|a b)$/, loadbalance);
  }
  await assert.rejects(estate.consumer({ loadbalance: "roundrobbin" }), /roundrobin/);
});

Deno.test("a provider's weight and choice of balancer reach a consumer that names none", async () => {
  await using estate = new Estate();
  await estate.provider("a", { weight: 300, loadbalance: "roundrobin" });
  await estate.provider("b", { loadbalance: "roundrobin" });
  const { demo } = await estate.consumer();
  for (let round = 0; round < 5; round++) assert.deepEqual(await tally(4, () => demo.read("x")), { a: 3, b: 1 });
});

Deno.test("leastactive counts a held call and an open stream", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a");
  const { demo, connected, endpoints } = await estate.consumer({ loadbalance: "leastactive" });
  a.mode = "hold";
  const running = [demo.read("x"), Array.fromAsync(demo.watch())];
  await eventually(() => a.received.length === 2);
  await estate.provider("b");
  await connected(2);
  assert.deepEqual(endpoints().map(({ active }) => active).sort(), [0, 2]);
  assert.equal(await reached(() => demo.read("x")), "b");
  a.release();
  await Promise.all(running);
  await eventually(() => endpoints().every(({ active }) => active === 0));
});

Deno.test("two consumers with consistenthash send each key to the same provider", async () => {
  await using estate = new Estate();
  await estate.providers("abc");
  const one = await estate.consumer({ loadbalance: "consistenthash" });
  const two = await estate.consumer({ loadbalance: "consistenthash" });
  for (let i = 0; i < 30; i++) assert.equal(await one.demo.read(`${i}`), await two.demo.write(`${i}`));
});

Deno.test("a new provider's share rises over its warm-up, with no word from the registry", async () => {
  await using estate = new Estate();
  await estate.provider("a");
  await estate.provider("b", { warmup: 36_000_000 });
  const { demo, connected } = await estate.consumer({ loadbalance: "roundrobin" });
  assert.deepEqual(await tally(101, () => demo.read("x")), { a: 100, b: 1 });
  await estate.provider("c", { warmup: 1200 });
  await connected(3);
  await eventually(async () => (await tally(201, () => demo.read("x"))).c >= 99);
});

Deno.test("tags reserve providers, and fall back to untagged ones unless forced", async () => {
  await using estate = new Estate();
  await estate.provider("a");
  await estate.provider("g", { tag: "gray" });
  // Without a config centre the built-in router applies, and with one the router that knows rules.
  for (const useAsConfigCenter of [false, true]) {
    const consumer = async (settings = {}) =>
      (await estate.consumer(settings, (app) => app.registry({ address: "fake://main", useAsConfigCenter }))).demo;
    const proxies = [
      await consumer(),
      await consumer({ tag: "gray" }),
      withOptions(await consumer({ tag: "blue" }), { attachments: { "dubbo.tag": "gray" } }),
      await consumer({ tag: "blue" }),
      await consumer({ tag: "blue", forceTag: true, check: false }),
    ];
    const outcomes = await Promise.all(proxies.map((demo) => reached(() => demo.read("x"))));
    assert.deepEqual(outcomes, ["a", "g", "g", "a", "no_provider"]);
  }
});

Deno.test("several groups are merged with a merger, and otherwise one is called", async () => {
  await using estate = new Estate();
  await estate.provider("a", { group: "one" });
  const b = await estate.provider("b", { group: "two" });
  await estate.provider("c", { group: "three" });
  const listed = await estate.consumer({ group: "one,two", methods: { list: { merger: true } } });
  assert.deepEqual(await listed.demo.list(), ["a", "b"]);
  assert.match(await listed.demo.read("x"), /^[ab]$/);
  const every = await estate.consumer({ group: "*", merger: "list" });
  assert.deepEqual(await every.demo.list(), ["a", "c", "b"]);
  await assert.rejects(every.demo.read("x"), /Cannot merge/);
  b.mode = "throw";
  await assert.rejects(every.demo.list(), { code: "application" });
});

Deno.test("among registries calls go to the preferred one, then the own zone, then by weight", async () => {
  await using estate = new Estate();
  const east = await estate.provider("e", { registry: "east" });
  await estate.provider("w", { registry: "west" });
  const consumer = (eastern: RegistryOptions, western: RegistryOptions) =>
    estate.consumer({}, (app) =>
      app.application({ name: "front", zone: "here" })
        .registry({ id: "east", address: "fake://east", ...eastern })
        .registry({ id: "west", address: "fake://west", ...western }));
  const consumers = [
    await consumer({ preferred: true }, { zone: "here" }),
    await consumer({ zone: "there" }, { zone: "here" }),
    await consumer({}, { weight: 0 }),
    await consumer({}, {}),
  ];
  const outcomes = () => Promise.all(consumers.map(({ demo }) => reached(() => demo.write("x"), 50)));
  assert.deepEqual(await outcomes(), ["e", "w", "e", "e w"]);
  await east.app.stop();
  assert.deepEqual(await outcomes(), ["w", "w", "w", "w"]);
});

Deno.test("a balancer, a router, a cluster and a merger of one's own are chosen by name", async () => {
  await using estate = new Estate();
  await estate.provider("a", { group: "one", parameters: { rank: "1" } });
  await estate.provider("b", { group: "one", parameters: { rank: "2" } });
  await estate.provider("c", { group: "two", parameters: { rank: "3" } });
  const extensions: Adapter = {
    loadBalancers: {
      highest: () => (endpoints) =>
        endpoints.reduce((x, y) => x.provider.parameters.rank > y.provider.parameters.rank ? x : y),
    },
    routers: {
      ranked: () => (endpoints, call) => endpoints.filter(({ provider }) => provider.parameters.rank === call.args[0]),
    },
    clusters: {
      everyone: (context) => async (call) =>
        (await Promise.all(context.list(call).map((it) => it.invoke(call)))).sort().join(""),
    },
    mergers: { joined: (results) => results.join("+") },
  };
  const consumer = async (settings: object) =>
    (await estate.consumer({ group: "*", ...settings }, (app) => app.use(extensions).registry("fake://main"))).demo;
  const highest = await consumer({ loadbalance: "highest" });
  assert.equal(await reached(() => highest.read("x")), "c");
  const ranked = await consumer({ router: "ranked" });
  assert.deepEqual([await reached(() => ranked.read("2")), await reached(() => ranked.read("9"))], [
    "b",
    "no_provider",
  ]);
  assert.equal(await (await consumer({ cluster: "everyone" })).read("x"), "abc");
  assert.equal(await (await consumer({ merger: "joined", loadbalance: "highest" })).read("x"), "b+c");
});

Deno.test("merging skips a group that routing leaves empty", async () => {
  await using estate = new Estate();
  await estate.provider("a", { group: "one" });
  await estate.provider("g", { group: "two", tag: "gray" });
  const { demo } = await estate.consumer({ group: "*", merger: true });
  assert.deepEqual(await demo.list(), ["a"]);
});

Deno.test("sticky holds where two registries list the same providers", async () => {
  await using estate = new Estate();
  const both = (app) =>
    app.registry({ id: "east", address: "fake://east" }).registry({ id: "west", address: "fake://west" });
  for (const name of "abc") {
    const ref = { read: () => name, write: () => name, list: () => [], watch: async function* () {} };
    await both(estate.bootstrap("shop")).protocol({ name: "tcp", port: 0 }).service({ interface: Demo, ref }).start();
  }
  const { demo } = await estate.consumer({ sticky: true }, both);
  assert.match(await reached(() => demo.read("x"), 40), /^[abc]$/);
});

Deno.test("a reference's token is sent only where the registry has none", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a", { token: true });
  assert.equal(await (await estate.consumer({ token: "for another service" })).demo.read("x"), "a");
  const b = await estate.provider("b", { token: "secret", register: false });
  const direct = await estate.consumer({ token: "secret", url: `tcp://${b.address}?token=stale` });
  assert.equal(await direct.demo.read("x"), "b");
  const wrong = await estate.consumer({ token: "wrong", url: `tcp://${a.address}`, mock: "return mocked" });
  await assert.rejects(wrong.demo.read("x"), { code: "unauthorized" });
});

Deno.test("an endpoint that a router makes itself can be balanced over and retried", async () => {
  await using estate = new Estate();
  const [a] = await estate.providers("ab");
  const wrap = ({ url, provider, weight }, _, all) => {
    const invoke = (call) => all.find((one) => one.url === url).invoke(call);
    return { url, provider, weight, active: 0, latency: 0, failureRate: 0, invoke };
  };
  const routers = { wrapping: () => (endpoints) => endpoints.map(wrap) };
  const { demo } = await estate.consumer({ router: "wrapping" }, (app) => app.use({ routers }).registry("fake://main"));
  a.mode = "break";
  assert.equal(await reached(() => demo.read("x")), "b");
});

Deno.test("the error names the versions that are listed, although the registry filters them away", async () => {
  await using server = await startNats();
  await using estate = new Estate();
  const app = (name) => estate.bootstrap(name).use(nats()).registry(server.address);
  const ref = { read: () => "", write: () => "", list: () => [], watch: async function* () {} };
  await app("shop").protocol({ name: "tcp", port: 0 }).service({ interface: Demo, ref, version: "1.0.0" }).start();
  const named = { code: "no_provider", message: /listed: test.Demo:1.0.0 on tcp/ };
  const checked = app("front").module({ checkReferenceTimeout: 0 }).reference({ interface: Demo });
  await assert.rejects(checked.start(), named);
  const demo = await new ReferenceConfig({ interface: Demo, check: false }).get(app("front"));
  await eventually(() => assert.rejects(demo.read("x"), named));
});
