import assert from "node:assert/strict";
import { failure, load, properties, yaml } from "./loader_support.ts";

function nest(path: string[], value: unknown): unknown {
  return path.reduceRight((inner, name) => ({ [name]: inner }), value);
}

const DEMO = "com.example.Demo";
const SPELLINGS: [string, string[], unknown][] = [
  ["application.qos.port=1", ["application", "qosPort"], 1],
  ["application.QOS_ENABLE=Off", ["application", "qosEnable"], false],
  ["application.service-discovery.migration=force-application", ["application", "migrationStep"], "FORCE_APPLICATION"],
  ["application.migration.step=FORCE_INTERFACE", ["application", "migrationStep"], "FORCE_INTERFACE"],
  ["service.shutdown.wait=15000", ["application", "shutwait"], 15000],
  ["service.shutdown.wait.seconds=15", ["application", "shutwait"], 15000],
  ["reference.check=false", ["consumer", "check"], false],
  ["consumer.timeout=1.1s", ["consumer", "timeout"], 1100],
  ["consumer.timeout=PT1M30S", ["consumer", "timeout"], 90000],
  ["consumer.timeout=3000  ", ["consumer", "timeout"], 3000],
  ["protocol.payload=16MB", ["protocol", "payload"], 2 ** 24],
  ["provider.token=default", ["provider", "token"], true],
  ["provider.token=007", ["provider", "token"], "007"],
  ["consumer.parameters.hash.nodes=320", ["consumer", "hashNodes"], 320],
  ["consumer.parameters=[{hash.arguments:0,1}]", ["consumer", "hashArguments"], "0,1"],
  ["provider.parameters.a.b-c=1.0", ["provider", "parameters", "a.b-c"], "1.0"],
  ["provider.parameters[a.b]=", ["provider", "parameters", "a.b"], ""],
  ["provider.parameters=[{a:b:c}, {d:e}]", ["provider", "parameters"], { a: "b:c", d: "e" }],
  ["metrics.histogram.buckets-ms=5, 10,1s", ["metrics", "histogram", "bucketsMs"], [5, 10, 1000]],
  ["config-centers.main.address=zookeeper://a", ["configCenter", "address"], "zookeeper://a"],
  ["metadata-reports.main.report_definition=no", ["metadataReport", "reportDefinition"], false],
  ["providers.main.timeout=5", ["provider", "timeout"], 5],
  ["registries.Bei-Jing.use-as-config-center=false", ["registries", "Bei-Jing", "useAsConfigCenter"], false],
  ["registries[a.b].weight=5", ["registries", "a.b", "weight"], 5],
  ["registries.constructor.weight=5", ["registries", "constructor", "weight"], 5],
  ["registry=nats://a:4222", ["registry", "address"], "nats://a:4222"],
  [`service.${DEMO}.protocol=a,b`, ["services", DEMO, "protocolIds"], "a,b"],
  [`service.${DEMO}.registry=a`, ["services", DEMO, "registryIds"], "a"],
  [`service.${DEMO}.tps.interval=1m`, ["services", DEMO, "tpsInterval"], 60000],
  [`service.${DEMO}.sayHello.parameters.tps=5`, ["services", DEMO, "methods", "sayHello", "tps"], 5],
  [`service.${DEMO}.version.timeout=5`, ["services", DEMO, "methods", "version", "timeout"], 5],
  [`service.${DEMO}.SayHello.timeout=5`, ["services", DEMO, "methods", "SayHello", "timeout"], 5],
  [`services.${DEMO}.methods.get.timeout=5`, ["services", DEMO, "methods", "get", "timeout"], 5],
  [`reference.${DEMO}.get.retry=false`, ["references", DEMO, "methods", "get", "retries"], 0],
  [`reference.${DEMO}.hash.nodes=8`, ["references", DEMO, "hashNodes"], 8],
  [`reference.${DEMO}.circuit-breaker.enabled=false`, ["references", DEMO, "circuitBreaker", "enabled"], false],
  ["service.com.group.parameters.Demo$Inner.weight=5", ["services", "com.group.parameters.Demo$Inner", "weight"], 5],
  ["service.Acme.Billing.weight=5", ["services", "Acme.Billing", "weight"], 5],
  ["service.shop.orders.weight=5", ["services", "shop.orders", "weight"], 5],
  ["service.orders.placeOrder.timeout=5", ["services", "orders", "methods", "placeOrder", "timeout"], 5],
  ["service[Demo.v1].get.timeout=5", ["services", "Demo.v1", "methods", "get", "timeout"], 5],
];

Deno.test("Java's spellings reach our model, with the dubbo root or without", async () => {
  for (const [line, path, value] of SPELLINGS) {
    for (const root of ["dubbo.", ""]) assert.deepEqual(await properties(root + line), nest(path, value), line);
  }
});

Deno.test("lists of sections, of names and of parameters", async () => {
  assert.deepEqual(
    await yaml(`
registries:
  - {id: a, address: "nats://a"}
services:
  - interface: Demo.v1
    methods: [{name: get, timeout: 5}]
    parameters: [{a:b}, {name: c}]
references:
  Demo.v2: {timeout: 6}
protocols: {ws: {}}
metrics: {}
monitor:`),
    {
      registries: { a: { id: "a", address: "nats://a" } },
      services: { "Demo.v1": { methods: { get: { timeout: 5 } }, parameters: { a: "b", name: "c" } } },
      references: { "Demo.v2": { timeout: 6 } },
      protocols: { ws: {} },
      metrics: {},
    },
  );
  const lines = ["consumer.filter[10]=c", "consumer.filter[2]=b", "consumer.filter[0]=a"];
  assert.deepEqual(await properties(...lines), { consumer: { filter: ["a", "b", "c"] } });
});

Deno.test("other programs' sections are ignored", async () => {
  assert.deepEqual(await yaml("registry: {type: file}\ndubbo: {module: {name: a}}"), { module: { name: "a" } });
  assert.deepEqual(await yaml("server: {port: 1}\nlog: {level: 1}\nmodule: {name: a}"), { module: { name: "a" } });
});

Deno.test("Dubbo keys that only Java acts on get one warning", async () => {
  const keys = [
    "dubbo.scan.base-packages",
    "dubbo.provider.threadpool",
    "dubbo.protocols.tri.triple.rest.cors.allowed-origins",
    "dubbo.registries.a.simplified",
    "dubbo.metrics.histogram.percentiles",
    `dubbo.reference.${DEMO}.async`,
    `dubbo.reference.${DEMO}.get.onreturn`,
  ];
  const { values, warnings } = await load("a.properties", keys.map((key) => `${key}=1`).join("\n"));
  assert.deepEqual([values, warnings.map(({ fields }) => fields.keys)], [{}, [keys]]);
});

Deno.test("a typo or a bad value gets the file, the key and a suggestion", async () => {
  const cases: [string, RegExp][] = [
    ["dubbo.registry.adress=a", /did you mean "address"/],
    ["dubbo.registy.address=a", /did you mean "registry"/],
    ["regsitry.address=a", /did you mean "registry"/],
    ["dubo.registry.address=a", /did you mean "dubbo"/],
    ["dubbo.application.qos.prot=1", /did you mean "qos-port"/],
    ["dubbo.protocol.threadpol=fixed", /did you mean "threadpool"/],
    ["dubbo.registries.a.paramters.timeout=1", /did you mean "parameters"/],
    [`dubbo.service.${DEMO}.timout=1`, /did you mean "timeout"/],
    [`dubbo.service.${DEMO}.get.timout=1`, /did you mean "timeout"/],
    [`dubbo.reference.${DEMO}.circuit-braker.enabled=1`, /did you mean "circuit-breaker"/],
    ["dubbo.consumer.retires=1", /did you mean "retries"/],
    ["dubbo.registy.adress=a", /did you mean "registry"/],
    ["dubbo.protocol.port=70000", /from -1 to 65535, got "70000"/],
    ["dubbo.consumer.check=flase", /did you mean "false"/],
    ["dubbo.application.register-mode=instanse", /did you mean "instance"/],
    ["dubbo.consumer.timeout=3.000", /whole number.*with a unit/],
    ["dubbo.consumer.timeout=3,000", /whole number/],
    ['dubbo.consumer.timeout="3"', /leave out the quotes/],
    ["dubbo.consumer.retries=3s", /whole number/],
    ["dubbo.consumer.timeout[0]=1", /not a list/],
    ["dubbo.consumer=1", /expected settings below it/],
    ["dubbo.registries.__proto__.zone=a", /cannot be a name/],
    ["dubbo.provider.parameters.__proto__=a", /cannot be a name/],
  ];
  for (const [line, advice] of cases) {
    const message = await failure(properties("# first", line)).catch(() => assert.fail(`${line} loaded`));
    assert.match(message, advice);
    assert.ok(message.includes(`a.properties: "${line.split("=")[0]}" (line 2)`), message);
  }
  assert.equal(Object({}).zone, undefined);
});

Deno.test("every mistake is reported at once, up to a limit", async () => {
  const two = await failure(properties("config-centers.a.group=x", "config-centers.b.group=y", "module.nam=a"));
  assert.match(two, /has one config-center, but "a"[^]*module\.nam/);
  const many = await failure(properties(...Array.from({ length: 500 }, (_, i) => `dubbo.modules.x${i}.nam=1`)));
  assert.equal(many.split("\n").length, 21);
});
