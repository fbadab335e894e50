import assert from "node:assert/strict";
import { startNats } from "../support/nats.ts";
import { projectOn, runCommands } from "./support/project.ts";
import { yamlBlocksOf } from "./support/release.ts";

const conditions = (...lines: string[]) =>
  "# com.example.Shop:1.0.0:.condition-router\nconfigVersion: v3.0\nscope: service\nkey: com.example.Shop:1.0.0\n" +
  `force: true\nruntime: true\npriority: 1\nconditions: ${JSON.stringify(lines)}\n`;
const tagged = (tag: string) => `# shop.tag-router\nconfigVersion: v3.0\nkey: shop\nforce: true\ntags: [${tag}]\n`;
const override = (item: string) =>
  `# front.configurators\nconfigVersion: v3.0\nscope: application\nkey: front\nconfigs: [${item}]\n`;

/** As in the manual, each rule's first line gives its key. */
const RULES = [
  ...yamlBlocksOf("rules.md"),
  conditions("=> host != 10.0.0.7, 10.0.1.*", "true => port = 20880 & protocol = memory"),
  conditions("arguments[0] = 100~ => address = 10.0.1.8:20880", "arguments[0] = ~1 => false"),
  conditions("application = front & method != place => role = *ary"),
  tagged("{ name: gray, addresses: ['10.0.1.0/24'] }, { name: blue, addresses: ['10.0.*.1-7'] }"),
  tagged("{ name: gray, match: [{ key: role, value: { regex: '(?i)REP[a-z]+' } }] }"),
  tagged("{ name: blue, match: [{ key: env, value: { noempty: 'true' } }, { key: region, value: { prefix: u } }] }"),
  override("{ side: consumer, providerAddresses: ['10.0.0.7:20880'], parameters: { weight: 5 } }"),
  override(
    "{ side: consumer, match: { service: { oneof: [{ prefix: com.example. }] } }, " +
      "parameters: { loadbalance: roundrobin, timeout: 250 } }",
  ),
];

Deno.test("the manual's rules, and its other forms, are accepted and have the same effect", async () => {
  await using server = await startNats();
  using released = projectOn("released");
  using current = projectOn("current");
  const centers = RULES.map((_, index) => `${server.plainAddress}?namespace=rule${index}`);
  const files = RULES.map((text, index) => [text.match(/^# (\S+)/)![1], released.write(`${index}.yml`, text)]);

  const stored = await runCommands(released, files.map((file, n) => ["rule", "set", ...file, "-r", centers[n]]));
  const checked = await runCommands(current, files.map((file) => ["rule", "set", ...file, "--dry-run"]));
  for (const results of [stored, checked]) assert.deepEqual(results.map(({ code }) => code), RULES.map(() => 0));

  const withAnEmptyOne = [`${server.plainAddress}?namespace=none`, ...centers];
  const [was, is] = await Promise.all([released, current].map((it) => it.ask("apply_rules.ts", withAnEmptyOne)));
  assert.deepEqual(is, was);
  const [unruled, ...ruled] = was.map((outcomes) => JSON.stringify(outcomes));
  // That one is for providers, and this test has only a consumer.
  const idle = RULES.filter((_, index) => ruled[index] === unruled).map((text) => text.split("\n")[0]);
  assert.deepEqual(idle, ["# shop.configurators"]);
});
