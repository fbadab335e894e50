import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { projectOn } from "./support/project.ts";
import { RELEASE, yamlBlocksOf } from "./support/release.ts";

const lines = (...texts: string[]) => texts.join("\n") + "\n";
const PROFILES = lines(
  "dubbo.consumer.timeout: 1",
  "---",
  "spring.config.activate.on-profile: prod",
  "dubbo.consumer.timeout: 2",
  "---",
  "spring.profiles: dev",
  "dubbo.consumer.timeout: 3",
);

/** Each form that the release's page on config files describes: a file's name, its content and the variables. */
const FORMS: [string, string | Uint8Array, Record<string, string>?][] = [
  ["no-root.yml", lines("server: { port: 80 }", "application: orders", "registry: nats://127.0.0.1:4222")],
  ["cases.yml", lines("dubbo:", "  consumer: { connect_timeout: 1, hash.nodes: 8 }", "  application.qos-port: 9")],
  ["plurals.yml", lines("dubbo.protocols: { a: { name: ws } }", "dubbo.providers.one.version: 1.10")],
  ["lists.yml", lines("dubbo:", "  registries: [{ id: a, address: 'nats://a' }]", "  consumer: { filter: [a, b] }")],
  ["lists.properties", lines("dubbo.consumer.filter[0]=a", "dubbo.provider.filter=a,b", "dubbo.consumer.group=")],
  ["parameters.properties", lines("dubbo.provider.parameters=[{a:b},{c:d}]", "dubbo.consumer.parameters.e.f=g")],
  ["services.properties", lines("dubbo.service.a.b.Shop.find.timeout=1", "dubbo.service[shop.v1].list.timeout=2")],
  [
    "java-keys.properties",
    lines(
      "dubbo.service.shutdown.wait=5000",
      "dubbo.application.service-discovery.migration=FORCE_INTERFACE",
      "dubbo.reference.check=false",
      "dubbo.force.tag=true",
      "dubbo.provider.protocol=a",
      "dubbo.consumer.registry=b",
      "dubbo.consumer.injvm=false",
      "dubbo.consumer.parameters.hash.arguments=0,1",
      "dubbo.protocol.path=rpc",
      "dubbo.protocol.threadpool=fixed",
      "dubbo.scan.base-packages=com.example",
    ),
  ],
  ["booleans.yml", lines("dubbo.consumer: { check: OFF, lazy: yes, sticky: 1 }")],
  ["units.yml", lines("dubbo.consumer.timeout: PT1M30S", "dubbo.provider: { warmup: 2m, payload: 2MB }")],
  ["text.yml", lines("dubbo.registry: { address: 'nats://a', password: 012345 }", "dubbo.consumer.version: 1.0")],
  ["text.json", '{ "dubbo": { "consumer": { "version": 1.10, "retries": 0 } } }'],
  ["merge.yml", lines("base: &base { timeout: 7 }", "dubbo:", "  consumer: { <<: *base, group: ~ }")],
  [
    "placeholders.yml",
    lines("own: mine", "dubbo.consumer:", "  group: ${nats.host}-${own}-${none:${own}}", "  tag: \\${a}${b:-x}"),
    { NATS_HOST: "from-env" },
  ],
  ["profiles.yml", PROFILES],
  ["profiles.yml", PROFILES, { SPRING_PROFILES_ACTIVE: "prod" }],
  ["documents.properties", lines("dubbo.consumer.timeout=1", "#---", "dubbo.consumer.timeout : 2\\", "  0")],
  [
    "variables.yml",
    lines("dubbo.reference.com.example.StockService.retries: 1", "dubbo.protocol.name: ws"),
    {
      DUBBO_REFERENCE_COM_EXAMPLE_STOCKSERVICE_TIMEOUT: "3s",
      DUBBO_CONFIG_CENTER_ADDRESS: "nats://a",
      DUBBO_IP_TO_BIND: "0.0.0.0",
      WS_DUBBO_PORT_TO_REGISTRY: "443",
      DUBBO_REGISTRY_PORT: "tcp://a:1",
      "dubbo.consumer.group": "dotted",
    },
  ],
  ["utf-8.properties", "\ufeffdubbo.consumer.group=订单\r\ndubbo.consumer.tag=\\u8ba2\r\n"],
  ["latin-1.properties", Buffer.from("dubbo.consumer.group=größe\ndubbo.consumer.tag=café\n", "latin1")],
  ["utf-16.yml", Buffer.from("\ufeffdubbo.consumer.group: 订单\n", "utf16le")],
  ["no-extension", lines("dubbo.consumer.timeout=4")],
];

const RELEASED_FILES = [
  "examples/yaml/application.yml",
  ...["yml", "json", "properties"].map((type) => `tests/config/loader_fixtures/application.${type}`),
];

Deno.test("config files give the values that they gave", async () => {
  using released = projectOn("released");
  using current = projectOn("current");
  const inManual = ["config-files.md", "operations.md"].flatMap(yamlBlocksOf).filter((it) => !/configVersion/.test(it));
  const files = [
    ...RELEASED_FILES.map((path) => ({ path: join(RELEASE, path), env: {} })),
    ...inManual.map((text, index) => ({ path: released.write(`manual-${index}.yml`, text), env: {} })),
    ...FORMS.map(([name, content, env = {}]) => ({ path: released.write(name, content), env })),
  ];
  const [were, are] = await Promise.all([released, current].map((project) => project.ask("load_files.ts", files)));
  for (const [index, { path }] of files.entries()) {
    assert.equal(were[index].error, undefined);
    assert.notDeepEqual(were[index], {}, `${path} sets nothing`);
    assert.deepEqual({ path, ...are[index] }, { path, ...were[index] });
  }
});
