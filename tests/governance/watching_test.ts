import assert from "node:assert/strict";
import type { ConfigCenter } from "../../src/ports/centers.ts";
import { call, endpoint, SERVICE } from "../cluster/support.ts";
import { FakeBackend } from "../support/fake_backend.ts";
import { conditionRule, governed, overrideRule, PROVIDERS, reference, SERVICE_KEY } from "./support.ts";

const CONSUMER = { service: SERVICE, parameters: {} };
const of = (application: string) => endpoint(`tcp://10.0.0.1:1?application=${application}`).provider;

Deno.test("a bad rule is refused and the last good one stays, until the rule is deleted or blanked", async () => {
  const { backend, route, warnings, rules } = await reference();
  for (const gone of [undefined, " \n"]) {
    backend.setRule("shop.condition-router", conditionRule(["=> env = gray"]));
    backend.setRule("shop.condition-router", conditionRule(["=> region = us", "=> env == stable"]));
    await rules.follow([]);
    await rules.follow(PROVIDERS.map(({ provider }) => provider));
    assert.equal(route(), "b");
    assert.match(warnings.pop()!, /last good one stays.*shop.condition-router.*conditions\[1\]/);
    backend.setRule("shop.condition-router", gone);
    assert.equal(route(), "abcd");
  }
});

Deno.test("a reference is told of a changed override, but not of a repeated or bad one", async () => {
  const { backend, state, rules } = await reference();
  const set = (timeout: unknown) =>
    backend.setRule(`${SERVICE_KEY}.configurators`, overrideRule([{ side: "consumer", parameters: { timeout } }]));
  [5, 5, "soon"].forEach(set);
  assert.deepEqual([state.changes, rules.overrides()], [1, { timeout: "5" }]);
  backend.setRule(`${SERVICE_KEY}.configurators`);
  assert.deepEqual([state.changes, rules.overrides()], [2, undefined]);
});

Deno.test("rules that were there first hold from the first call", async () => {
  const { backend, feature } = await governed();
  backend.setRule("shop.tag-router", "tags: [{name: gray, addresses: [10.0.0.0/24]}]");
  backend.setRule(`${SERVICE_KEY}.configurators`, overrideRule([{ side: "consumer", parameters: { retries: 0 } }]));
  const rules = await feature.referenceRules!(CONSUMER, () => assert.fail("nothing changed"));
  await rules.follow([PROVIDERS[0].provider]);
  assert.deepEqual(rules.route(PROVIDERS, call()), PROVIDERS.slice(2));
  assert.deepEqual(rules.overrides(), { retries: "0" });
});

Deno.test("watches are shared, follow the providers' applications, and close when unused", async () => {
  const { backend, feature } = await governed();
  const [first, second] = await Promise.all([0, 1].map(() => feature.referenceRules!(CONSUMER, () => {})));
  const service = await feature.serviceRules!(SERVICE, () => {});
  await Promise.all([first.follow([of("a"), of("b")]), second.follow([of("a")]), first.follow([of("c")])]);
  const own = ["front", SERVICE_KEY].flatMap((name) => [`${name}.condition-router`, `${name}.configurators`]);
  const theirs = ["a", "c"].flatMap((name) => [`${name}.condition-router`, `${name}.tag-router`]);
  assert.deepEqual(backend.watched, [...theirs, ...own].map((key) => `dubbo/${key}`));
  await first.close();
  await first.follow([of("late")]);
  assert.equal(backend.watched.length, 6);
  await second.close();
  assert.equal(backend.watched.length, 2);
  await feature.close!();
  assert.deepEqual(backend.watched, []);
  await service.close();
});

Deno.test("a registry cannot make a reference watch without bound", async () => {
  const { backend, rules, warnings } = await reference();
  await rules.follow(Array.from({ length: 300 }, (_, i) => of(`app${i}`)));
  assert.equal(backend.watched.length, 4 + 2 * 256);
  assert.match(warnings[0], /only 256/);
});

Deno.test("a watch that fails leaves none open, and is tried again", async () => {
  const backend = new FakeBackend();
  const real = backend.configCenter();
  let denied = "front.configurators";
  const watch: ConfigCenter["watch"] = (group, key, listener) =>
    key === denied ? Promise.reject(new Error("denied")) : real.watch(group, key, listener);
  const { feature, warnings } = await governed({}, backend, { ...real, watch });
  await assert.rejects(feature.referenceRules!(CONSUMER, () => {}), /denied/);
  assert.deepEqual(backend.watched, []);
  denied = "shop.tag-router";
  const rules = await feature.referenceRules!(CONSUMER, () => {});
  await rules.follow([of("shop")]);
  assert.deepEqual([warnings.length, backend.watched.length], [1, 4]);
  denied = "";
  await rules.follow([of("shop")]);
  assert.equal(backend.watched.length, 6);
});

Deno.test("start-up configuration is the global file, then the application's", async () => {
  const backend = new FakeBackend();
  backend.setText("dubbo", "dubbo.properties", "dubbo.consumer.timeout=1");
  backend.setText("front", "dubbo.properties", "dubbo.consumer.timeout=2");
  backend.setText("team", "all.yml", "consumer: {timeout: 3}");
  backend.setText("front", "own.yml", "consumer: {timeout: soon}");
  const timeouts = async (configCenter?: object) =>
    (await governed({ configCenter }, backend)).feature.layers!.map(({ source, origin, data }) =>
      `${source} ${origin} ${data.consumer?.timeout}`
    );
  assert.deepEqual(await timeouts(), [
    "config-center dubbo/dubbo.properties 1",
    "config-center front/dubbo.properties 2",
  ]);
  assert.deepEqual(await timeouts({ group: "team", configFile: "all.yml" }), ["config-center team/all.yml 3"]);
  await assert.rejects(timeouts({ appConfigFile: "own.yml" }), /front\/own.yml/);
});
