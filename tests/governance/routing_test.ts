import assert from "node:assert/strict";
import { call, endpoint, seededRandom } from "../cluster/support.ts";
import { conditionRule, PROVIDERS, reference, SERVICE_KEY } from "./support.ts";

const CONDITIONS = `${SERVICE_KEY}.condition-router`;
const tagged = (tag: string, force?: string) =>
  call([], "get", { "dubbo.tag": tag, ...force && { "dubbo.force.tag": force } });

Deno.test("conditions follow Dubbo's grammar", async () => {
  const { backend, route, warnings } = await reference({ host: "192.168.0.9", region: "us" });
  const cases = [
    ["=> region = eu", "ab"],
    ["region = eu", "ab"],
    ["true => region=eu&env!=gray", "a"],
    ["=> region != eu", "c"],
    ["=> region = eu, us & region != us", "ab"],
    ["=> region = *", "abc"],
    ["=> region = $region", "c"],
    ["=> region = $unset", ""],
    ["=> provider.host = 10.0.1.*", "cd"],
    ["=> address = *:20881", "c"],
    ["=> host = 10.*.2", "b"],
    ["=> port = 20880~20881", "abc"],
    ["=> shard = ~7", "d"],
    ["=> env = 0~9", ""],
    ["=> protocol = ws", "d"],
    ["=> application = shop & version = 1.0.0", "abcd"],
    ["=> constructor = *", ""],
    ["consumer.host = 192.168.* => env = gray", "b"],
    ["host != 192.168.* => env = gray", "abcd"],
    ["application = front & interface = test.Demo => env = gray", "b"],
    ["method = list, find* => env = gray", "b"],
    ["method = list => env = gray", "abcd"],
    ["arguments[0] = 1~100 & arguments[1] = tom => env = gray", "b"],
    ["arguments[0] = 43~ => env = gray", "abcd"],
    ["arguments[2] != x => env = gray", "abcd"],
    ["attachments[tenant] = acme => env = gray", "b"],
    ["attachments[toString] != x => env = gray", "abcd"],
    ["method = findUser =>", ""],
    ["=> false", ""],
  ];
  for (const [condition, expected] of cases) {
    backend.setRule(CONDITIONS, conditionRule([condition], { force: true }));
    assert.equal(route(call([42n, "tom"], "findUser", { tenant: "acme" })), expected, condition);
  }
  assert.deepEqual(warnings, []);
});

Deno.test("an empty outcome is ignored unless forced, a block never is, and a disabled rule does nothing", async () => {
  const { backend, route } = await reference();
  backend.setRule(CONDITIONS, conditionRule(["=> region = eu", "=> region = us", "=> env = gray"]));
  assert.equal(route(), "b");
  backend.setRule(CONDITIONS, conditionRule(["method = get =>"]));
  assert.equal(route(), "");
  backend.setRule(CONDITIONS, conditionRule(["method = get =>"], { enabled: false }));
  assert.equal(route(), "abcd");
});

Deno.test("conditions apply for the service, then the providers' application, then the consumer's", async () => {
  const { backend, route } = await reference();
  backend.setRule("front.condition-router", conditionRule(["=> shard = 7"]));
  assert.equal(route(), "d");
  backend.setRule("shop.condition-router", conditionRule(["=> env = stable"]));
  assert.equal(route(), "ac");
  backend.setRule(CONDITIONS, conditionRule(["=> env = gray"]));
  assert.equal(route(), "b");
});

Deno.test("v3.1 splits calls by weight among the destinations that have providers", async () => {
  using _ = seededRandom();
  const { backend, route } = await reference();
  backend.setRule(
    CONDITIONS,
    `configVersion: v3.1
scope: service
key: test.Demo:1.0.0
conditions:
  - from: { match: method = drop }
  - from:
      match: method = get
    to:
      - match: env = stable
        weight: 300
      - match: env = gray
      - match: env = absent
        weight: 9000
      - match: shard = 7
        weight: 0
`,
  );
  const outcomes = Array.from({ length: 2000 }, () => route());
  assert.deepEqual(new Set(outcomes), new Set(["ac", "b"]));
  assert(Math.abs(outcomes.filter((it) => it === "b").length - 500) < 80);
  assert.equal(route(call([], "drop")), "");
  assert.equal(route(call([], "other")), "abcd");
});

Deno.test("the same outcome is the same array, and the outcomes kept are bounded", async () => {
  const many = Array.from({ length: 14 }, (_, i) => endpoint(`tcp://10.0.0.1:${i + 1}?application=shop`));
  const { backend, rules } = await reference({}, many);
  backend.setRule("shop.tag-router", "tags: [{name: gray, addresses: [10.0.0.1:14]}]");
  backend.setRule(CONDITIONS, conditionRule(many.map((_, i) => `arguments[${i}] = 1 => port != ${i + 1}`)));
  const route = (bits: number) => rules.route(many, call(many.map((_, i) => bits >> i & 1)));
  const first = route(3);
  assert.equal(first.length, 11);
  assert.equal(route(3), first);
  for (let bits = 0; bits < 2 ** 13; bits++) route(bits);
  assert.notEqual(route(3), first);
  assert.deepEqual(route(3), first);
});

Deno.test("a tag rule reserves providers by address or by parameter", async () => {
  const { backend, route, warnings } = await reference();
  const cases = [
    ["addresses: [10.0.0.2:20880]", "b"],
    ["addresses: [10.0.0.2]", "b"],
    ["addresses: [0.0.0.0:20881, 10.0.0.1]", "ac"],
    ["addresses: ['10.0.1.*']", "cd"],
    ["addresses: [10.0.0-1.2-3]", "bc"],
    ["addresses: [10.0.0.2/31]", "b"],
    ["match: [{key: env, value: {exact: gray}}]", "b"],
    ["match: [{key: env, value: {prefix: sta}}, {key: region, value: {regex: 'u.'}}]", "c"],
    ["match: [{key: env, value: {wildcard: '*'}}]", "abc"],
    ["match: [{key: env, value: {empty: true}}]", "d"],
    ["match: [{key: shard, value: {noempty: true}}]", "d"],
  ];
  for (const [selector, expected] of cases) {
    backend.setRule("shop.tag-router", `configVersion: v3.0\nkey: shop\ntags:\n  - name: gray\n    ${selector}`);
    const rest = [..."abcd"].filter((letter) => !expected.includes(letter)).join("");
    assert.deepEqual([route(tagged("gray")), route(), route(tagged("other"))], [expected, rest, rest], selector);
  }
  assert.deepEqual(warnings, []);
});

Deno.test("tag addresses may be IPv6 or names", async () => {
  const hosts = ["[2001:db8::7]:1", "[2001:db9::7]:2", "Shop-1.internal:3"].map((it) =>
    endpoint(`tcp://${it}?application=shop`)
  );
  const { backend, route } = await reference({}, hosts);
  const cases = [["2001:DB8:0::7", "a"], ["[2001:db9::7]:2", "b"], ["2001:db8::/31", "ab"], ["shop-1.internal:3", "c"]];
  for (const [address, expected] of cases) {
    backend.setRule("shop.tag-router", JSON.stringify({ tags: [{ name: "gray", addresses: [address] }] }));
    assert.equal(route(tagged("gray", "true")), expected, address);
  }
});

Deno.test("a tag with no provider falls back level by level, then to untagged providers unless forced", async () => {
  const { backend, route } = await reference();
  const tags = [["a", "10.0.0.1"], ["a|b", "10.0.0.2"], ["gone", "10.9.9.9"]].map(([name, it]) => ({
    name,
    addresses: [it],
  }));
  backend.setRule("shop.tag-router", JSON.stringify({ tags }));
  assert.deepEqual(["a|b|c", "a|x|y", "x|a", "gone"].map((tag) => route(tagged(tag))), ["b", "a", "cd", "cd"]);
  assert.deepEqual(["a|b|c", "gone"].map((tag) => route(tagged(tag, "true"))), ["", ""]);
  backend.setRule("shop.tag-router", JSON.stringify({ tags, force: true }));
  assert.deepEqual(["gone", "unknown"].map((tag) => route(tagged(tag))), ["", "cd"]);
  backend.setRule("shop.tag-router", JSON.stringify({ tags, enabled: false }));
  assert.equal(route(tagged("a")), "abcd");
});

Deno.test("providers' own tags hold with and without a rule, and a rule governs only its own application", async () => {
  const endpoints = [
    ...PROVIDERS,
    endpoint("tcp://10.0.2.5:1?application=shop&dubbo.tag=blue"),
    endpoint("tcp://10.0.0.2:2?application=other"),
  ];
  const { backend, route } = await reference({ "dubbo.tag": "blue" }, endpoints);
  assert.deepEqual([route(), route(tagged("gray"))], ["e", "abcdf"]);
  backend.setRule("shop.tag-router", "tags: [{name: gray, addresses: [10.0.0.2]}]");
  assert.deepEqual([route(), route(tagged("gray")), route(tagged("none"))], ["e", "b", "acdf"]);
});

Deno.test("a rule that tests an unknown consumer host warns once", async () => {
  const { backend, route, warnings } = await reference({});
  backend.setRule(CONDITIONS, conditionRule(["host = 127.0.0.1 => env = gray", "=> host != $host"]));
  assert.equal(route(), "b");
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /application.parameters.host/);
});
