/** Prints where a set of calls would go, and with what settings, under the rules in a config centre's namespaces. */

import { Bootstrap, ReferenceConfig, withOptions } from "@dunnart/rpc";
import { allAdapters } from "@dunnart/rpc/all";

/** These are names on the in-memory transport, so the manual's addresses are never dialled. */
const PROVIDERS = [
  "memory://10.0.0.7:20880?application=shop&role=primary&region=eu&track=stable",
  "memory://10.0.1.8:20880?application=shop&role=replica&region=eu&track=stable",
  "memory://10.0.1.9:20880?application=shop&role=replica&region=us&env=blue",
  "memory://10.0.2.1:20880?application=shop&role=primary&region=us&track=canary",
];
const CALLS = [
  ["checkout", [1], {}],
  ["findAll", [5000], {}],
  ["place", [7], { tenant: "acme" }],
  ["place", [7], { "dubbo.tag": "gray" }],
  ["place", [7], { "dubbo.tag": "blue" }],
  ["place", [7], { "dubbo.tag": "canary" }],
];
/** Enough that a destination with a tenth of the weight is always seen. */
const REPEATS = 300;

async function outcomesUnder(configCenter) {
  const reached = new Set();
  function observe(endpoints) {
    for (const { url, weight } of endpoints) reached.add(`${url} ${weight}`);
    return [];
  }
  await using app = await new Bootstrap()
    .use(...allAdapters(), { routers: { observe: () => observe } })
    .application({ name: "front", parameters: { region: "eu" } })
    .registry({ protocol: "static", providers: PROVIDERS })
    .configCenter(configCenter)
    .consumer({ router: "observe", check: false, lazy: true })
    .start();
  const reference = new ReferenceConfig({ interface: "com.example.Shop", version: "1.0.0", generic: true });
  const shop = await reference.get(app);

  const outcomes = [];
  for (const [method, args, attachments] of CALLS) {
    reached.clear();
    const view = withOptions(shop, { attachments });
    for (let n = 0; n < REPEATS; n++) await view.$invoke(method, args).catch(() => {});
    const settings = ["timeout", "retries", "loadbalance"].map((key) => reference.explain(key, method).value);
    outcomes.push({ method, attachments, reached: [...reached].sort(), settings });
  }
  return outcomes;
}

const results = [];
for (const address of JSON.parse(Deno.args[0])) results.push(await outcomesUnder(address));
console.log(JSON.stringify(results));
