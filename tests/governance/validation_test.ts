import assert from "node:assert/strict";
import * as fc from "fast-check";
import { validateRule } from "../../src/governance/mod.ts";
import { call } from "../cluster/support.ts";
import { holds } from "../support/property.ts";
import { conditionRule, overrideRule, PROVIDERS, reference, SERVICE_KEY } from "./support.ts";

const CONDITIONS = `${SERVICE_KEY}.condition-router`;
const OVERRIDES = `${SERVICE_KEY}.configurators`;
const TAGS = "shop.tag-router";

const setting = (parameters: object, item = {}) => overrideRule([{ side: "consumer", parameters, ...item }]);
const matching = (value: object) =>
  JSON.stringify({ configVersion: "v3.0", tags: [{ name: "a", match: [{ key: "k", value }] }] });

Deno.test("validateRule says where a rule is wrong and what would be right", () => {
  const cases: [string, string, RegExp][] = [
    ["shop.tag", "", /not a rule's key/],
    ["test.Demo:1.0.0.configurators", "", /<interface>:<version>:<group>/],
    [`${SERVICE_KEY}.tag-router`, "tags: []", /provider application's name/],
    [TAGS, "", /the rule is missing/],
    [TAGS, "tags: [", /invalid YAML at line/],
    [TAGS, `#${"x".repeat(300_000)}`, /longer than/],
    [TAGS, "tags: [{name: a, adresses: [10.0.0.1]}]", /tags\[0\].adresses .*did you mean "addresses"/],
    [TAGS, "tags: [{name: a, addresses: [10.0.0.256]}]", /addresses\[0\] must be an address/],
    [TAGS, "tags: [{name: a, addresses: [10.0.0.0/33]}]", /must be an address/],
    [TAGS, "tags: [{name: a, match: [{key: k, value: {exact: v}}]}]", /needs configVersion: v3.0/],
    [TAGS, "force: maybe\ntags: []", /force must be true or false/],
    [TAGS, matching({ regex: "(a)\\1" }), /value.regex .*back references/],
    [TAGS, matching({ exact: "a", prefix: "b" }), /exactly one of/],
    [CONDITIONS, "key: test.Demo", /conditions is missing/],
    [CONDITIONS, conditionRule([], { configVersion: "v4.0" }), /v2.7 to v3.1/],
    [CONDITIONS, conditionRule(["a = b && c = d =>"]), /a single "&"/],
    [CONDITIONS, conditionRule([], { key: "test.Demo:2" }), /key is "test.Demo:2".*applies to "test.Demo:1.0.0"/],
    [TAGS, "key: stock\ntags: []", /key is "stock".*applies to "shop"/],
    [CONDITIONS, conditionRule(["=> host"]), /key = value/],
    [CONDITIONS, conditionRule(["=> a = b c"]), /separate values/],
    [CONDITIONS, conditionRule(["a = b => c = d => e = f"]), /must have the form/],
    [CONDITIONS, conditionRule(["=> method = get"]), /belongs to the call/],
    [CONDITIONS, conditionRule(["arguments[0].id = 1 =>"]), /write arguments\[0\]/],
    [CONDITIONS, conditionRule(["=> port = a~b"]), /1~100/],
    [CONDITIONS, conditionRule([{ from: { match: "a = b" } }]), /need configVersion: v3.1/],
    [
      CONDITIONS,
      conditionRule([{ to: [{ weight: -1 }] }], { configVersion: "v3.1" }),
      /to\[0\].weight must be a whole/,
    ],
    [CONDITIONS, conditionRule(Array(1001).fill("=> a = b")), /more than 1000/],
    [OVERRIDES, overrideRule([{ parameters: { timeout: 1 } }]), /side is missing: it must be consumer or provider/],
    [OVERRIDES, overrideRule([], { key: "test.Demo" }), /key: "test.Demo:1.0.0"/],
    [OVERRIDES, setting({}), /at least one parameter/],
    [OVERRIDES, setting({ timeout: "3s" }), /timeout must be a whole number/],
    [OVERRIDES, setting({ "get.timeout": -1 }), /get.timeout must be a whole number/],
    [OVERRIDES, setting({ hashNodes: 0 }), /hashNodes must be a whole number/],
    [OVERRIDES, setting({ "hash.Nodes": 0 }), /hash.Nodes must be a whole number/],
    [OVERRIDES, setting({ weight: 1.5 }), /weight must be a whole number/],
    [OVERRIDES, setting({ disabled: "yes" }), /true or false/],
    [OVERRIDES, setting({ timout: 1 }), /did you mean "timeout"/],
    [OVERRIDES, setting({ loadbalance: "randon" }), /did you mean "random"/],
    [OVERRIDES, setting({ loadbalance: "round-robin" }), /did you mean "roundrobin"/],
    [OVERRIDES, setting({ mock: "force:com.example.Mock" }), /Java class/],
    [OVERRIDES, setting({ disabled: true }, { addresses: ["10.0.0.1:20880"] }), /providerAddresses/],
    [OVERRIDES, setting({ timeout: 1 }, { enabled: false }), /enabled is ignored/],
  ];
  for (const [key, text, message] of cases) assert.throws(() => validateRule(key, text), message);
  validateRule(OVERRIDES, setting({ loadbalance: "myrandom" }));
});

Deno.test("every rule in the manual is valid", async () => {
  const manual = await Deno.readTextFile(new URL("../../docs/reference/rules.md", import.meta.url));
  const examples = [...manual.matchAll(/```yaml\n# (\S+)\n([^`]+)```/g)];
  assert(examples.length >= 5);
  for (const [, key, text] of examples) validateRule(key, text);
});

Deno.test("a condition, however it is spaced, routes as its terms say", async () => {
  const { backend, route, warnings } = await reference();
  const space = fc.constantFrom("", " ", "  ");
  const term = fc.record({
    key: fc.constantFrom("region", "env", "shard"),
    negated: fc.boolean(),
    values: fc.array(fc.constantFrom<string>("eu", "us", "gray", "stable", "7"), { minLength: 1, maxLength: 3 }),
  });
  await holds(
    fc.property(fc.uniqueArray(term, { minLength: 1, selector: ({ key }) => key }), space, space, (terms, a, b) => {
      const text = terms.map(({ key, negated, values }) =>
        `${key}${a}${negated ? "!=" : "="}${b}${values.join(`${b},${a}`)}`
      );
      backend.setRule(CONDITIONS, conditionRule([`${a}=>${b}${text.join(`${a}&${b}`)}`], { force: true }));
      const expected = PROVIDERS.map(({ provider: { parameters } }, i) =>
        terms.every(({ key, negated, values }) => key in parameters && values.includes(parameters[key]) !== negated)
          ? "abcd"[i]
          : ""
      );
      assert.equal(route(), expected.join(""));
    }),
    300,
  );
  assert.deepEqual(warnings, []);
});

/** Rules that between them use every field. */
const SEEDS: [string, string][] = [
  [TAGS, matching({ regex: "g.*" })],
  [TAGS, JSON.stringify({ force: true, tags: [{ name: "a", addresses: ["10.0.0.0/24", "[::1]:80"] }] })],
  [CONDITIONS, conditionRule(["method = g* & arguments[0] = 1~9 => host != $host", "attachments[a] = b =>"])],
  [
    CONDITIONS,
    conditionRule([{ from: { match: "a = b" }, to: [{ match: "env = gray", weight: 1 }] }], { configVersion: "v3.1" }),
  ],
  [OVERRIDES, setting({ timeout: 1, mock: "return 1" }, { providerAddresses: ["10.0.0.1:20880"], services: ["*"] })],
  [
    OVERRIDES,
    setting({ weight: 1 }, { match: { address: { cird: "10.0.0.0/8" }, app: { oneof: [{ prefix: "f" }] } } }),
  ],
];

/** The value with its `target`th part, in reading order, replaced. */
function replaced(value: unknown, position: { target: number }, replacement: unknown): unknown {
  if (position.target-- === 0) return replacement;
  if (Array.isArray(value)) return value.map((item) => replaced(item, position, replacement));
  if (typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value!).map(([key, item]) => [key, replaced(item, position, replacement)]));
}

Deno.test("a damaged rule is either refused in so many words, or routes without throwing", async () => {
  const { backend, rules } = await reference();
  const soup = fc.string({ unit: fc.constantFrom(..."ab01 =!&,*~$>[]:./-|(){}", "=>", "__proto__", "arguments[0]") });
  const damaged = fc.tuple(
    fc.constantFrom(...SEEDS),
    fc.nat(200),
    fc.oneof(soup, fc.jsonValue({ maxDepth: 2 })),
    fc.boolean(),
  )
    .map(([[key, text], at, junk, whole]) => [
      key,
      whole
        ? JSON.stringify(replaced(JSON.parse(text), { target: at % 18 }, junk))
        : text.slice(0, at) + JSON.stringify(junk).slice(1, -1) + text.slice(at + 1),
    ]);
  await holds(
    fc.property(damaged, ([key, text]) => {
      try {
        validateRule(key, text);
      } catch (error) {
        assert.match(String(error), /^SyntaxError: Cannot use the rule/);
        assert.doesNotMatch(String(error), /Cannot read propert|is not a function|is not iterable|Cannot convert/);
      }
      backend.setRule(key, text);
      assert(rules.route(PROVIDERS, call([1], "get", { "dubbo.tag": "a" })).every((it) => PROVIDERS.includes(it)));
      assert(Object.values(rules.overrides(PROVIDERS[0].provider) ?? {}).every((it) => typeof it === "string"));
    }),
    2000,
  );
});

Deno.test("validateRule takes each of Dubbo's spellings of a routing rule's key, or none", () => {
  for (const key of ["eu/a.B:1", "eu:a.B:1", "a.B:1:eu", undefined]) {
    assert.doesNotThrow(() => validateRule("a.B:1:eu.condition-router", conditionRule([], { key })));
  }
});
