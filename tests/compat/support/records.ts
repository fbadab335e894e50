/** What one version stores in a registry and its centres, read by both. */

import assert from "node:assert/strict";
import { assertKeeps, type Project, projectOn, runCommands } from "./project.ts";

const PARAMETERS = { region: "größe 订单", query: "a=b&c;d/e%2F" };
const SETTINGS = { weight: 70, parameters: PARAMETERS, timeout: 20_000, methods: { greet: { timeout: 30_000 } } };

const RULES = {
  "compat.Peer:1.0.0:eu.condition-router":
    "# 规则\nconfigVersion: v3.0\nscope: service\nkey: eu/compat.Peer:1.0.0\nforce: true\n" +
    "conditions: ['method = mirror =>']\n",
  "front.configurators": "configVersion: v3.0\nscope: application\nkey: front\n" +
    "configs: [{ side: consumer, parameters: { retries: 7 } }]\n",
  "shop.tag-router": "configVersion: v3.0\nkey: shop\ntags: [{ name: gray, addresses: ['127.0.0.1:1'] }]\n",
};

async function jsonOf(project: Project, registry: string, commands: string[][]) {
  const results = await runCommands(project, commands.map((args) => [...args, "-r", registry, "--json"]));
  assert.deepEqual(results.map(({ code }) => code), commands.map(() => 0));
  return results.map(({ output }) => JSON.parse(output));
}

async function read(project: Project, registry: string, application: object) {
  const commands = [["ls", "Peer"], ["describe", "Peer"], ...Object.keys(RULES).map((key) => ["rule", "get", key])];
  const [providers, definition, ...rules] = await jsonOf(project, registry, commands);
  const found = await project.ask("discover.ts", { registry, application });

  assert.deepEqual(rules, Object.entries(RULES).map(([key, text]) => ({ key, text })));
  assert.match(JSON.stringify(definition), /"name":"greet".*?"args":\[\{[^\]]*"type":"string"/);
  for (const protocol of ["tcp", "ws", "http", "dubbo"]) {
    assertKeeps(found[protocol], {
      greeting: "Hello Ada",
      blocked: "no_provider",
      timeout: 30_000,
      retries: 7,
      record: { parameters: { application: "shop", weight: "70", ...PARAMETERS } },
    }, `${project.version} reader: ${protocol}`);
  }
  return { providers, definition, found };
}

/** Each version in turn registers, publishes and stores rules. `application` is added to both sides' settings. */
export async function checkRecords(t: Deno.TestContext, address: string, application = {}): Promise<void> {
  using released = projectOn("released");
  using current = projectOn("current");
  for (const writer of [released, current]) {
    await t.step(`written by the ${writer.version} version ${JSON.stringify(application)}`, async () => {
      const registry = `${address}?namespace=n${crypto.randomUUID().slice(0, 8)}`;
      await using provider = writer.start("provider.ts", { registry, application, settings: SETTINGS });
      await provider.waitFor(/^serving /m);
      const stores = Object.entries(RULES).map((
        [key, text],
        n,
      ) => ["rule", "set", key, writer.write(`${n}.yml`, text)]);
      await jsonOf(writer, registry, stores);

      const [was, is] = await Promise.all([released, current].map((reader) => read(reader, registry, application)));
      assertKeeps(is, was, "read");
    });
  }
}
