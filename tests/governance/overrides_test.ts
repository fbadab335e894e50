import assert from "node:assert/strict";
import { SERVICE } from "../cluster/support.ts";
import { governed, overrideRule, PROVIDERS, reference, SERVICE_KEY } from "./support.ts";

const KEY = `${SERVICE_KEY}.configurators`;
const parameters = { weight: 50 };

Deno.test("a consumer's override applies toward all providers, some, or none", async () => {
  const { backend, rules, warnings } = await reference({ host: "192.168.0.9", team: "web" });
  const cases: [object, string][] = [
    [{}, "*abcd"],
    [{ side: "provider" }, ""],
    [{ addresses: ["0.0.0.0"], providerAddresses: ["0.0.0.0:*"] }, "*abcd"],
    [{ addresses: ["192.168.0.9"] }, "*abcd"],
    [{ addresses: ["10.0.0.1"] }, ""],
    [{ providerAddresses: ["10.0.0.1:20880", "10.0.1.4"] }, "ad"],
    [{ applications: ["front"], services: ["test.Demo:1.0.0"] }, "*abcd"],
    [{ applications: ["shop"] }, ""],
    [{ services: ["test.Demo"] }, ""],
    [{ match: { address: { cird: "192.168.0.0/16" }, providerAddress: { wildcard: "*" } } }, "*abcd"],
    [{ match: { providerAddress: { wildcard: "*:20880" } } }, "ab"],
    [{ match: { providerAddress: { exact: "10.0.1.3:20881" } } }, "c"],
    [{ match: { app: { oneof: [{ exact: "x" }, { prefix: "fr" }] } } }, "*abcd"],
    [{ match: { service: { oneof: [{ regex: "other\\..*" }] } } }, ""],
    [{ match: { param: [{ key: "team", value: { exact: "web" } }] } }, "*abcd"],
    [{ match: { param: [{ key: "region", value: { empty: true } }] } }, "d"],
    [{ parameters: { ...parameters, "~env": "gray" } }, "b"],
    [{ type: "weight", enabled: false }, ""],
  ];
  for (const [item, expected] of cases) {
    backend.setRule(KEY, overrideRule([{ side: "consumer", parameters, ...item }]));
    const results = [rules.overrides(), ...PROVIDERS.map(({ provider }) => rules.overrides(provider))];
    assert.equal(results.map((result, i) => result ? "*abcd"[i] : "").join(""), expected, JSON.stringify(item));
    for (const result of results) if (result) assert.deepEqual(result, { weight: "50" });
  }
  assert.deepEqual(warnings, []);
});

Deno.test("a provider's override is matched against its own record", async () => {
  const { backend, feature } = await governed();
  let changes = 0;
  const rules = await feature.serviceRules!(SERVICE, () => changes++);
  const cases: [object, string][] = [
    [{}, "abcd"],
    [{ side: "consumer" }, ""],
    [{ addresses: ["10.0.0.2:20880", "10.0.1.3:1"] }, "b"],
    [{ addresses: ["0.0.0.0:20880"], applications: ["shop"] }, "ab"],
    [{ match: { address: { wildcard: "10.0.1.*" }, param: [{ key: "env", value: { noempty: true } }] } }, "c"],
  ];
  for (const [item, expected] of cases) {
    backend.setRule(KEY, overrideRule([{ side: "provider", parameters: { weight: 0 }, ...item }]));
    assert.equal(PROVIDERS.map(({ provider }, i) => rules.overrides(provider) ? "abcd"[i] : "").join(""), expected);
  }
  assert.equal(changes, cases.length);
});

Deno.test("a service's rule beats an application's, a named host beats any host, and else the later item wins", async () => {
  const { backend, rules } = await reference();
  const item = (parameters: object, addresses?: string[]) => ({ side: "consumer", addresses, parameters });
  backend.setRule(
    "front.configurators",
    overrideRule([item({ timeout: 1, retries: 1, forks: 1, actives: 1 }, ["192.168.0.9"])], {
      scope: "application",
      key: "front",
    }),
  );
  backend.setRule(
    KEY,
    overrideRule([
      item({ timeout: 2 }, ["192.168.0.9"]),
      item({ timeout: 3, retries: 3, forks: 3 }),
      item({ forks: 4 }),
    ]),
  );
  assert.deepEqual(rules.overrides(), { timeout: "2", retries: "3", forks: "4", actives: "1" });
});

Deno.test("a rule cannot change who a service is, and says which parameters mean nothing here", async () => {
  const { backend, rules, warnings } = await reference();
  const parameters = { version: "2", enabled: false, accesslog: "on", "get.sticky": "TRUE" };
  backend.setRule(KEY, overrideRule([{ side: "consumer", parameters }]));
  assert.deepEqual(rules.overrides(), { accesslog: "on", "get.sticky": "true" });
  assert.match(warnings.join(), /version cannot be changed.*use disabled: true.*accesslog is not a setting/);
});

Deno.test("a setting on the wrong side, for a method, or toward some providers only, gets a warning", async () => {
  const { backend, warnings } = await reference();
  const cases: [object, RegExp][] = [
    [{ side: "consumer", parameters: { tps: 1 } }, /needs side: provider/],
    [{ side: "provider", parameters: { "get.forks": 1 } }, /needs side: consumer/],
    [{ side: "provider", parameters: { "get.weight": 1 } }, /for one method/],
    [{ side: "consumer", providerAddresses: ["10.0.0.1"], parameters: { retries: 1 } }, /cannot differ/],
  ];
  for (const [item, warning] of cases) {
    backend.setRule(KEY, overrideRule([item]));
    assert.match(warnings.pop()!, warning);
  }
});
