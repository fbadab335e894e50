import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { load as typedYaml } from "js-yaml";
import { loadConfig } from "../../adapters/config/mod.ts";
import { parseConfigText } from "../../src/config/text/mod.ts";
import { parseYaml } from "../../src/config/text/yaml.ts";
import { failure, fixture, load, properties, recordingLogger, yaml } from "./loader_support.ts";

const NAMES = ["application.yml", "application.properties", "application.json"];
const ORDERS = {
  application: { name: "orders", owner: "Zoë Müller", qosPort: 22223 },
  registry: { address: "zookeeper://127.0.0.1:2181", check: false },
  protocol: { name: "dubbo", port: 20880 },
  provider: { version: "1.10", token: true },
  consumer: { timeout: 3000, filter: ["audit", "-metrics"] },
  references: { "com.example.StockService": { methods: { reserve: { retries: 0 } } } },
  tracing: { sampling: { probability: 0.25 } },
};

Deno.test("each format gives the same typed values, and one warning for Java's own keys", async () => {
  for (const name of NAMES) {
    const { logger, warnings } = recordingLogger();
    const { layers, ...values } = { ...await loadConfig(fixture(name), { env: {}, logger }) };
    assert.deepEqual(values, ORDERS);
    assert.deepEqual(layers.map(({ source, data }) => [source, data]), [["file", ORDERS], ["environment", {}]]);
    assert.ok(layers[0].origin!.endsWith(name));
    // The fixtures lie side by side, so Spring would read two of them together.
    const isAboutSpring = ({ fields }) => fields.files || /Spring reads 1\.1,/.test(`${fields.values}`);
    const [ignored, ...others] = warnings.filter((warning) => !isAboutSpring(warning));
    assert.deepEqual(others, []);
    assert.match(`${ignored.fields.keys}`, /^(dubbo\.)?application\.logger,(dubbo\.)?protocol\.threadpool$/);
  }
});

Deno.test("byte-order marks, line ends and UTF-16 change nothing", async () => {
  for (const name of NAMES) {
    const text = await Deno.readTextFile(fixture(name));
    const windows = text.replaceAll("\n", "\r\n");
    const wide = (content: string) => Buffer.from(content, "utf16le");
    const forms = [`\uFEFF${text}`, windows, text.replaceAll("\n", "\r"), wide(`\uFEFF${windows}`), wide(text)];
    for (const form of [...forms, wide(`\uFEFF${text}`).swap16(), wide(text).swap16()]) {
      assert.deepEqual((await load(name, form)).values, ORDERS);
    }
  }
});

Deno.test("a legacy code page is read as Java reads it, or else refused where it matters", async () => {
  const latin = (text: string) => Buffer.from(text, "latin1");
  const { values } = await load("a.properties", latin("dubbo.application.owner=Zoë"));
  assert.equal(values.application?.owner, "Zoë");
  assert.deepEqual((await load("a.yml", latin("# \xd7\xa2\xb2\xe1\nmodule.name: a"))).values, {
    module: { name: "a" },
  });
  assert.match(await failure(load("a.yml", latin("application.owner: Zoë"))), /owner.*save the file as UTF-8/);
  const mixed = Buffer.concat([Buffer.from("application.owner=Zoë\n"), latin("application.name=é")]);
  assert.match(await failure(load("a.properties", mixed)), /application\.name.*UTF-8/);
});

Deno.test("the format is detected where no name tells it", async () => {
  for (const name of NAMES) {
    const text = await Deno.readTextFile(fixture(name));
    assert.deepEqual(parseConfigText(text, { origin: "centre", log: recordingLogger().logger }), ORDERS);
    assert.deepEqual((await load("settings.conf", text)).values, ORDERS);
  }
});

Deno.test("a file that cannot be read, or holds nothing, says so", async () => {
  assert.match(await failure(loadConfig(fixture("none.yml"))), /none\.yml: there is no such file/);
  assert.match(await failure(loadConfig(fixture(""))), /it is a directory/);
  assert.match(await failure(load("a.yml", new Uint8Array(5e6).fill(35))), /larger than/);
  assert.match(await failure(yaml("dubbo.application.name=a")), /must end in \.properties/);
  for (const [name, text] of [["a.yml", ""], ["a.json", " "], ["a.yml", "server:\n  port: 80"]]) {
    const { values, warnings } = await load(name, text);
    assert.deepEqual([values, warnings.map(({ message }) => message)], [{}, [
      "The configuration has no Dubbo settings",
    ]]);
  }
});

Deno.test("syntax errors give the place and never the text", async () => {
  const broken = [
    ["a.yml", "registry:\n  password: hunter2\n   user: a"],
    ["a.yml", "registry:\n  password: *hunter2"],
    ["a.yml", "registry:\n  password: !hunter2 x"],
    ["a.yml", "registry:\n  password:hunter2"],
    ["a.yml", "registry: {password:hunter2}"],
    ["a.yml", "registry:\n  port: 1\n    password:hunter2"],
    ["a.json", '{"registry": {"password": hunter2}}'],
    ["a.properties", "registry.password=hunter2\\user"],
    ["a.properties", "registry.pasword=hunter2"],
    ["a.properties", "registry.password=hunter2${"],
    ["a.properties", "registry.port=${db.password}\ndb.password=hunter2"],
  ];
  for (const [name, text] of broken) {
    for (const options of [{}, { parseYaml: typedYaml }]) {
      const message = await failure(load(name, text, options));
      assert.ok(message.includes(name) && !message.includes("hunter2"), message);
    }
  }
  assert.match(await failure(yaml("a: 1\nb:\n\tc: 1")), /line 3, column 1: tab/);
});

Deno.test("YAML has merge keys, and bounds on nesting, cycles and expansion", async () => {
  const merged = await yaml("base: &base {timeout: 5}\ndubbo:\n  consumer: {<<: *base, retries: 1}");
  assert.deepEqual(merged, { consumer: { timeout: 5, retries: 1 } });
  assert.deepEqual(parseYaml("a: 1.10\nb: no\nc:\n__proto__: {x: 1}"), { a: "1.10", b: "no", c: null });
  let bomb = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n";
  for (let i = 1; i < 12; i++) bomb += `a${i}: &a${i} [${Array(9).fill(`*a${i - 1}`)}]\n`;
  assert.throws(() => parseYaml(bomb), /expands to more than/);
  assert.throws(() => parseYaml("a: &a [*a]"), /alias holds itself/);
  assert.throws(() => parseYaml("[".repeat(100_000)), /nesting/);
  assert.throws(() => parseYaml("a: 1\n---\na: 2"), /one YAML document/);
  assert.match(await failure(yaml(bomb, { parseYaml: typedYaml })), /more than/);
  assert.match(await failure(load("a.json", `${'{"a":'.repeat(500)}1${"}".repeat(500)}`)), /nests deeper/);
});

Deno.test("a parser that makes numbers of versions does not change them", async () => {
  const text = await Deno.readTextFile(fixture("application.yml"));
  assert.deepEqual(await yaml(`---\n${text}\n---\n`, { parseYaml: typedYaml }), ORDERS);
  const both = "provider: {version: 1.10}\nconsumer: {version: 1.1}";
  assert.deepEqual(await yaml(both, { parseYaml: typedYaml }), await yaml(both));
  const ambiguous = yaml(`${both}\nown: 1\nown: 2`, { parseYaml: (text) => typedYaml(text, { json: true }) });
  assert.match(await failure(ambiguous), /provider\.version.*put quotes around it/);
});

Deno.test("later documents win, and those of other profiles do not apply", async () => {
  const text = `
spring.profiles.active: \${STAGE:dev}
dubbo: {consumer: {timeout: 1, retries: 1, filter: [a, b]}}
---
dubbo: {consumer: {retries: 2, filter: [c]}}
---
spring.config.activate.on-profile: prod & !eu
dubbo: {consumer: {timeout: 3}}
---
spring: {profiles: "dev, test"}
dubbo: {consumer: {timeout: 4}}`;
  const consumer = async (env: Record<string, string>) => (await yaml(text, { env })).consumer;
  assert.deepEqual(await consumer({}), { timeout: 4, retries: 2, filter: ["c"] });
  assert.equal((await consumer({ STAGE: "prod" }))?.timeout, 3);
  assert.equal((await consumer({ SPRING_PROFILES_ACTIVE: "prod,eu" }))?.timeout, 1);
  const split = await properties("module.name=a", "#---", "spring.config.activate.on-profile=x", "module.name=b");
  assert.equal(split.module?.name, "a");
});

Deno.test("placeholders take variables, then keys, then defaults", async () => {
  const name = async (value: string, env = {}) =>
    (await load("a.properties", `my.app-name=key\nwhich=app-name\ndubbo.module.name=${value}`, { env })).values.module
      ?.name;
  assert.equal(await name("${my.app-name:x}"), "key");
  assert.equal(await name("${my.appName}"), "key");
  for (const variable of ["my.app-name", "my_app_name", "MY_APP_NAME", "MY_APPNAME"]) {
    assert.equal(await name("${my.app-name}", { [variable]: "${env}" }), "${env}");
  }
  assert.equal(await name("${none:${other:a:b}}-${my.${which}}${none:}"), "a:b-key");
  assert.equal(await name("\\\\${kept}"), "${kept}");
  assert.equal(await name("${constructor:safe}"), "safe");
  assert.match(await failure(name("${zk.address}")), /module\.name.*line 3.*\$\{zk\.address\}.*ZK_ADDRESS/);
});

Deno.test("a placeholder whose key is defined with a look-alike names that character", async () => {
  const using = (line: string) => failure(yaml(`my:\n  ${line}\ndubbo.module.name: \${my.name}`));
  assert.match(await using("name:\u00a0 s3cret"), /has no value; at "my", its key has .*U\+00A0/);
  assert.match(await using("name：s3cret"), /^(?!.*s3cret).*U\+FF1A/);
  assert.match(await using("na\u200bme: s3cret"), /U\+200B/);
});

Deno.test("placeholders are bounded, and resolved only where a value needs them", async () => {
  assert.match(await failure(properties("a=${b}", "b=${a}", "dubbo.module.name=${a}")), /circle.*"a" > "b" > "a"/);
  const doubling = Array.from({ length: 30 }, (_, i) => `k${i}=\${k${i + 1}}\${k${i + 1}}`);
  assert.match(await failure(properties(...doubling, "k30=x", "dubbo.module.name=${k0}")), /expand to over/);
  assert.deepEqual(await properties(...doubling, "k30=", "dubbo.module.name=a${k0}"), { module: { name: "a" } });
  const unneeded = [
    "other=${missing}",
    "dubbo.application.logger=${missing}",
    "dubbo.port=1",
    "dubbo.protocol.port=${dubbo.port}",
  ];
  assert.deepEqual(await properties(...unneeded), { protocol: { port: 1 } });
  const replaced = await yaml("registry.address: ${REQUIRED}", { env: { DUBBO_REGISTRY_ADDRESS: "N/A" } });
  assert.deepEqual(replaced, { registry: { address: "N/A" } });
});
