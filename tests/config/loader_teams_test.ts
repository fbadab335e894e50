/** What teams' editors, input methods and builds leave in config and rule files. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { FAILSAFE_SCHEMA, load as parse, YAML11_SCHEMA } from "js-yaml";
import { readText } from "../../adapters/cli/input.ts";
import { loadConfig } from "../../adapters/config/mod.ts";
import { parseRule, validateRule } from "../../src/governance/rules.ts";
import { failure, load, properties, recordingLogger, yaml } from "./loader_support.ts";

const said = ({ warnings }: { warnings: unknown[] }) => JSON.stringify(warnings);
const withBytes = (start: string, hex: string) => Buffer.concat([Buffer.from(start), Buffer.from(hex, "hex")]);

async function inFolder(files: Record<string, string | Uint8Array>, use: (folder: string) => Promise<void>) {
  const folder = await Deno.makeTempDir();
  try {
    for (const [name, content] of Object.entries(files)) await Deno.writeFile(join(folder, name), Buffer.from(content));
    await use(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

Deno.test("a code page is named, and read rightly when it is given", async () => {
  for (
    const [encoding, name, text, hex] of [
      ["gbk", /GBK/, "订单", "b6a9b5a5"],
      ["cp932", /Shift_JIS/, "注文表", "928d95b6955c"],
      ["cp1251", /cp1251/, "заказ", "e7e0eae0e7"],
      ["cp949", /cp949/, "주문", "c1d6b9ae"],
    ] as const
  ) {
    const file = withBytes("dubbo.consumer.group=", hex);
    // Bytes that happen to hold some UTF-8 are refused, and the others get a warning.
    assert.match(await load("a.properties", file).then(said, String), name);
    const { values, warnings } = await load("a.properties", file, { encoding });
    assert.deepEqual([values, warnings], [{ consumer: { group: text } }, []]);
    assert.match(await failure(load("a.yml", withBytes("dubbo.consumer.group: ", hex))), name);
    assert.deepEqual((await load("a.properties", withBytes("dubbo.consumer.group=a\n# ", hex))).warnings, []);
  }
  assert.match(await failure(load("a.yml", "a: b", { encoding: "klingon" })), /knows no encoding "klingon"/);
  const wide = new Uint8Array(Uint32Array.from("\uFEFFmodule.name: é", (it) => it.codePointAt(0)!).buffer);
  assert.deepEqual((await load("a.yml", wide)).values, { module: { name: "é" } });
});

Deno.test("a look-alike character is named", async () => {
  for (
    const [name, text, code] of [
      ["a.properties", "dubbo.registry.password＝hunter2", "FF1D"],
      ["a.properties", "dubbo。registry。address=a", "3002"],
      ["a.properties", "dubbo.module.name=a\n\u200Bdubbo.consumer.timeout=1", "200B"],
      ["a.properties", "dubbo.consumer.time\u043Eut=1", "043E"],
      ["a.properties", "dubbo.config–center.address=a", "2013"],
      ["a.properties", "dubbo.reference.com．example.Demo.timeout=1", "FF0E"],
      ["a.properties", "dubbo.registry.address=zookeeper://a：2181", "FF1A"],
      ["a.properties", "dubbo.registry.address=nats://u:hunter2@a:1，b:2", "FF0C"],
      ["a.properties", "dubbo.consumer.filter=审计、日志", "3001"],
      ["a.properties", "dubbo.consumer.filter=-token，audit", "FF0C"],
      ["a.properties", "dubbo.consumer.timeout=３０００", "FF13"],
      ["a.properties", "dubbo.consumer.timeout=3\u00A0000", "00A0"],
      ["a.properties", "dubbo.registry.password=${A：hunter2}", "FF1A"],
      ["a.yml", "dubbo：\n  consumer:\n    timeout: 1", "FF1A"],
      ["a.yml", "dubbo:\n  application:\n    name：orders", "FF1A"],
      ["a.yml", "dubbo:\n  application:\n    name:\u00A0orders", "00A0"],
      ["a.yml", "dubbo:\n\u3000consumer:\n\u3000\u3000timeout: 1", "3000"],
      ["a.json", '{"dubbo": {“module”: {}}}', "201C"],
    ]
  ) {
    const message = await failure(load(name, text)).catch(() => assert.fail(`${text} loaded`));
    assert.ok(message.includes(`U+${code}`) && !message.includes("hunter2"), message);
  }
  assert.match(said(await load("a.yml", "consumer.group: “blue”")), /U\+201C/);
  assert.match(said(await load("a.yml", "consumer.group: ｂｌｕｅ")), /U\+FF42/);
  assert.deepEqual((await load("a.yml", "application.owner: O’Brien\nconsumer.group: 订单（新）")).warnings, []);
});

Deno.test("what pasting leaves around a file is named", async () => {
  for (const name of ["a.yml", "a.json"]) assert.match(await failure(load(name, "```\n{}\n```")), /Markdown/);
  assert.match(await failure(load("a.json", '{\n"a": "//",\n// b\n"c": 1}')), /line 3 has a comment/);
  assert.match(await failure(load("a.json", '{"a": 1,\n}')), /line 1 has a trailing comma/);
});

Deno.test("Maven's placeholders load outside dubbo, and are named inside", async () => {
  const text = "info: {version: @project.version@}\nname: @project.name@\ndubbo.module.name: a";
  for (const options of [{}, { parseYaml: parse }]) {
    assert.deepEqual(await yaml(text, options), { module: { name: "a" } });
  }
  assert.match(await failure(yaml("dubbo.provider.version: @project.version@")), /Maven filtering/);
  assert.match(await failure(properties("dubbo.protocol.port=@port@")), /Maven filtering/);
  assert.match(await failure(properties("dubbo.provider.version=${project.version}")), /Maven filtering/);
  assert.match(said(await load("a.yml", "spring.profiles.active: @env@\ndubbo.module.name: a")), /Maven filtering/);
  assert.deepEqual(await properties("registry.password=p@ss@word"), { registry: { password: "p@ss@word" } });
});

Deno.test("profile files and imports are named, or read in Spring's order", () =>
  inFolder({
    "application.yml": "spring: {profiles.active: prod, config.import: 'classpath:rpc.yml,optional:none.yml'}\n" +
      "dubbo.consumer: {timeout: 1, retries: 1, group: base}",
    "rpc.yml": "spring.config.import: ./application.yml\ndubbo.consumer: {timeout: 2, retries: 2}",
    "application-prod.properties": "dubbo.consumer.timeout=3",
    "application-bad.yml": "dubbo.consumer.timout: 4",
  }, async (folder) => {
    const path = join(folder, "application.yml");
    const { logger, warnings } = recordingLogger();
    assert.equal((await loadConfig(path, { env: {}, logger })).consumer?.timeout, 1);
    const skipped = ["rpc.yml", "application-prod.properties"].map((name) => join(folder, name));
    assert.deepEqual(warnings.map(({ fields }) => fields.files), [skipped]);
    const { consumer } = await loadConfig(path, { env: {}, logger, springFiles: true });
    assert.deepEqual([consumer, warnings.length], [{ timeout: 3, retries: 2, group: "base" }, 1]);
    const bad = loadConfig(path, { env: { SPRING_PROFILES_ACTIVE: "bad" }, logger, springFiles: true });
    assert.match(await failure(bad), /timout" \(.*application-bad\.yml\)/);
  }));

Deno.test("application.properties beside application.yml is named, or read and wins", () =>
  inFolder({
    "application.yml": "dubbo.consumer: {timeout: 1, retries: 1}",
    "application.properties": "spring.profiles.active=prod\ndubbo.consumer.timeout=2\ndubbo.consumer.group=base",
    "application-prod.yml": "dubbo.consumer.group: prod",
    "other.yml": "dubbo.consumer.timeout: 3",
  }, async (folder) => {
    const { logger, warnings } = recordingLogger();
    const consumerIn = async (name, springFiles) =>
      (await loadConfig(join(folder, name), { env: {}, logger, springFiles })).consumer;
    for (const name of ["application.yml", "application.properties"]) {
      assert.deepEqual(await consumerIn(name, true), { timeout: 2, retries: 1, group: "prod" });
    }
    assert.deepEqual(await consumerIn("other.yml", true), { timeout: 3 });
    assert.deepEqual(await consumerIn("application.yml", false), { timeout: 1, retries: 1 });
    assert.deepEqual(warnings.map(({ fields }) => fields.files), [[join(folder, "application.properties")]]);
  }));

Deno.test("older prefixes and names are read, and lose to today's", async () => {
  assert.deepEqual(
    await properties("spring.dubbo.appname=a", "spring.dubbo.registry=nats://b", "spring.dubbo.port=1"),
    {
      application: { name: "a" },
      registry: { address: "nats://b" },
      protocol: { port: 1 },
    },
  );
  assert.match(said(await load("a.yml", "spring.dubbo.port: 1\ndubbo.module.name: a")), /spring\.dubbo\.port/);
  assert.deepEqual(
    await properties("dubbo.protocol.port=1", "dubbo.service.server.port=2", "dubbo.service.max.retry.providers=3"),
    { protocol: { port: 1 }, consumer: { retries: 2 } },
  );
});

Deno.test("a team's own keys get one warning", async () => {
  const keys = ["custom.request-log", "log4j.level", "consumer.serialization", "ssh.host"].map((key) => `dubbo.${key}`);
  const { values, warnings } = await load("a.properties", keys.map((key) => `${key}=1`).join("\n"));
  assert.deepEqual([values, warnings.map(({ fields }) => fields.keys)], [{}, [keys]]);
  assert.match(said(await load("a.properties", "dubbo.protocol.rest.port=1")), /write protocols/);
});

Deno.test("a key that Java acts on is published, applied or reported", async () => {
  const loaded = await load(
    "a.yml",
    "dubbo:\n  provider: {cluster: failfast, auth: true}\n  service.a.Demo.get.actives: 5\n" +
      "  registry.enable-empty-protection: false",
  );
  assert.deepEqual(loaded.values, {
    provider: { parameters: { cluster: "failfast" } },
    services: { "a.Demo": { parameters: { "get.actives": "5" } } },
    registry: { parameters: { "enable-empty-protection": "false" } },
  });
  assert.match(said(loaded), /published for Java consumers.*Java Dubbo acts on.*provider\.auth.*signature/);
});

Deno.test("a typed or failsafe parser gives the default parser's values", async () => {
  const text = "base: &base {timeout: 7}\nregistry: {password: 012345, group: TRUE, zone: 2024-01-02}\n" +
    "consumer: {<<: *base, version: 1.0, retries: 1, group: ~, tag: 0x1F}\nregistries: {1.10: {zone: 1:30}}";
  for (const schema of [YAML11_SCHEMA, FAILSAFE_SCHEMA]) {
    assert.deepEqual(await yaml(text, { parseYaml: (part) => parse(part, { schema }) }), await yaml(text));
  }
});

Deno.test("an unquoted value that Spring reads otherwise gets a warning", async () => {
  assert.match(said(await load("a.yml", "dubbo.provider.version: 1.10")), /Spring reads 1\.1, and Dunnart 1\.10/);
  assert.match(said(await load("a.yml", "dubbo.consumer.timeout: 0100")), /Spring reads 64/);
  const secret = said(await load("a.yml", "dubbo.registry.password: 012345"));
  assert.ok(secret.includes("Spring reads") && !/12345|5349/.test(secret), secret);
  const same =
    "dubbo:\n  provider: {version: '1.10', group: 1.0, token: True}\n  consumer: {check: no, timeout: 1_000}";
  assert.deepEqual((await load("a.yml", same)).warnings, []);
});

Deno.test("a rule with a look-alike is refused when stored, and doubted when already there", () => {
  const rule = (condition: string) => `conditions:\n  - ${condition}\n`;
  for (
    const [text, code] of [
      [rule("=> host != 10.0.0.1，10.0.0.2"), "FF0C"],
      [rule("=> region = 杭州，上海"), "FF0C"],
      [rule("method = a ＝> host = b"), "FF1D"],
      [rule('"=> host = b\\0"'), "0000"],
      [rule("=> host\u00A0= b"), "00A0"],
      [`force：true\n${rule("=> a = b")}`, "FF1A"],
      ["conditions:\n\u3000- => a = b", "3000"],
    ]
  ) assert.throws(() => validateRule("shop.condition-router", text), new RegExp(`U\\+${code}`), text);
  assert.match(parseRule("condition-router", "shop", rule("=> host != a，b")).doubts[0], /U\+FF0C/);
  const mock = "scope: application\nkey: shop\nconfigs: [{side: consumer, parameters: {mock: 'return \"忙，稍后\"'}}]";
  validateRule("shop.configurators", mock);
});

Deno.test("the command line decodes a rule file as loadConfig does", () =>
  inFolder({ wide: Buffer.from("\uFEFFkey: 订单", "utf16le"), gbk: withBytes("key: ", "b6a9b5a5") }, async (folder) => {
    assert.equal(await readText(join(folder, "wide")), "key: 订单");
    await assert.rejects(readText(join(folder, "gbk")), /not UTF-8.*GBK/);
  }));
