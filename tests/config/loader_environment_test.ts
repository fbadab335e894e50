import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { loadConfig } from "../../adapters/config/mod.ts";
import { Bootstrap } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { spawnDeno } from "../support/process.ts";
import { failure, fixture, load, recordingLogger, yaml } from "./loader_support.ts";

async function fromVariables(env: Record<string, string>) {
  const { logger, warnings } = recordingLogger();
  const { layers: _, ...values } = await loadConfig(undefined, { env, logger });
  return { values, warnings };
}

Deno.test("with no path, the variables are the configuration", async () => {
  const { values, warnings } = await fromVariables({
    DUBBO_APPLICATION_QOS_PORT: "1",
    DUBBO_APPLICATION_REGISTERMODE: "all",
    DUBBO_APPLICATION_OWNER: "",
    "DUBBO_CONFIG-CENTER_ADDRESS": "nats://a",
    DUBBO_CONFIG_CENTER_APP_CONFIG_FILE: "b",
    DUBBO_REGISTRIES_ZK_A_USE_AS_CONFIG_CENTER: "false",
    DUBBO_SERVICE_SHUTDOWN_WAIT: "5s",
    DUBBO_PROVIDER_PARAMETERS_A_B: "c",
    DUBBO_CONSUMER_FILTER_0: "audit",
    "dubbo.service.com.example.Demo.weight": "5",
  });
  assert.deepEqual(warnings, []);
  assert.deepEqual(values, {
    application: { qosPort: 1, registerMode: "all", shutwait: 5000 },
    configCenter: { address: "nats://a", appConfigFile: "b" },
    registries: { "zk-a": { useAsConfigCenter: false } },
    provider: { parameters: { "a.b": "c" } },
    consumer: { filter: ["audit"] },
    services: { "com.example.Demo": { weight: 5 } },
  });
});

Deno.test("variables find the file's ids, interfaces and methods", async () => {
  const text =
    "registries: {beijingZk: {weight: 1, zone: a}}\nreferences: {a.DemoService: {methods: {sayHi: {retries: 1}}}}";
  const env = {
    DUBBO_REGISTRIES_BEIJING_ZK_WEIGHT: "2",
    DUBBO_REFERENCE_A_DEMOSERVICE_TIMEOUT: "3",
    DUBBO_REFERENCE_A_DEMOSERVICE_SAYHI_RETRIES: "4",
  };
  assert.deepEqual(await yaml(text, { env }), {
    registries: { beijingZk: { weight: 2, zone: "a" } },
    references: { "a.DemoService": { timeout: 3, methods: { sayHi: { retries: 4 } } } },
  });
});

Deno.test("what Kubernetes and start scripts set is passed over in silence", async () => {
  const result = await fromVariables({
    DUBBO_HOME: "/opt/dubbo",
    DUBBO_OPTS: "-Xmx1g",
    DUBBO_VERSION: "3.3",
    DUBBO_PORT: "20880",
    DUBBO_PROTOCOL: "dubbo",
    DUBBO_PROVIDER_SERVICE_HOST: "10.0.0.1",
    DUBBO_PROVIDER_SERVICE_PORT_GRPC: "50051",
    DUBBO_PROVIDER_PORT: "tcp://10.0.0.1:20880",
    DUBBO_REGISTRY_PORT: "tcp://10.0.0.2:2181",
    DUBBO_REGISTRY_PORT_2181_TCP_ADDR: "10.0.0.2",
    DUBBO_ADMIN_PORT_8080_TCP: "tcp://10.0.0.3:8080",
    DUBBO_: "x",
  });
  assert.deepEqual(result, { values: {}, warnings: [] });
});

Deno.test("a misspelled variable gets a warning, and a bad value an error", async () => {
  const { values, warnings } = await fromVariables({
    DUBBO_REGISTRY_ADRESS: "hunter2",
    DUBBO_REGISTY_ADDRESS: "hunter2",
    DUBBO_SERVICE_A_DEMO_TIMEOUT: "1",
  });
  assert.deepEqual(values, {});
  const { DUBBO_SERVICE_A_DEMO_TIMEOUT: lost, ...typos } = warnings[0].fields;
  assert.deepEqual(Object.values(typos), Array(2).fill("did you mean DUBBO_REGISTRY_ADDRESS?"));
  assert.match(`${lost}`, /in the file too/);
  assert.match(
    await failure(fromVariables({ DUBBO_PROTOCOL_PORT: "x" })),
    /environment: "DUBBO_PROTOCOL_PORT": expected/,
  );
});

Deno.test("the address variables apply to all protocols, or to the one that they name", async () => {
  const env = {
    DUBBO_IP_TO_REGISTRY: "203.0.113.1",
    DUBBO_IP_TO_BIND: "127.0.0.2",
    TRI_DUBBO_PORT_TO_BIND: "1",
    DUBBO_DUBBO_PORT_TO_REGISTRY: "2",
    REST_DUBBO_PORT_TO_BIND: "3",
  };
  const { values, warnings } = await load("a.yml", "protocols: {web: {name: http}, dubbo: {port: 9}}", { env });
  assert.deepEqual(values, {
    protocol: { advertisedHost: "203.0.113.1", host: "127.0.0.2" },
    protocols: { web: { name: "http", port: 1 }, dubbo: { port: 9, advertisedPort: 2 } },
  });
  assert.deepEqual(warnings.map(({ fields }) => fields.keys), [["REST_DUBBO_PORT_TO_BIND"]]);
});

Deno.test("code ranks between the file and the environment, also through a spread copy", async () => {
  const text = "application: {name: file, owner: file, zone: file}";
  const { values, layers } = await load("a.yml", text, { env: { DUBBO_APPLICATION_NAME: "environment" } });
  await using app = await new Bootstrap().application({ name: "code", owner: "code" })
    .configure({ ...values, layers }).start();
  const { name, owner, zone } = hostOf(app).application;
  assert.deepEqual([name, owner, zone], ["environment", "code", "file"]);
});

async function runWith(permissions: string[], withFile = true) {
  const file = fileURLToPath(fixture("application.yml"));
  const env = {
    DUBBO_CONSUMER_TIMEOUT: "7",
    DUBBO_REFERENCE_COM_EXAMPLE_STOCKSERVICE_RESERVE_RETRIES: "8",
    ZOOKEEPER_ADDRESS: "zk",
  };
  const args = [
    ...permissions.map((flag) => flag.replace("FILE", file)),
    fixture("print.ts").href,
    ...withFile ? [file] : [],
  ];
  await using child = spawnDeno(args, { env });
  const { stdout, stderr } = await child.exited;
  const { consumer, references, registry } = JSON.parse(stdout || "{}");
  const retries = references?.["com.example.StockService"].methods.reserve.retries;
  return { seen: [consumer?.timeout, retries, registry?.address], stderr };
}

Deno.test("on Deno it reads what it may, and says what it could not", async () => {
  const all = await runWith(["--allow-read=FILE", "--allow-env"]);
  assert.deepEqual(all.seen, [7, 8, "zookeeper://zk:2181"]);
  assert.doesNotMatch(all.stderr, /allow-env/);
  const narrow = await runWith(["--allow-read=FILE", "--allow-env=DUBBO_*"]);
  assert.deepEqual(narrow.seen, [7, 8, "zookeeper://127.0.0.1:2181"]);
  assert.match(narrow.stderr, /--allow-env=ZOOKEEPER_ADDRESS/);
  assert.deepEqual((await runWith(["--allow-read=FILE"])).seen, [3000, 0, "zookeeper://127.0.0.1:2181"]);
  assert.match((await runWith([], false)).stderr, /--allow-env=DUBBO_\*/);
  assert.match((await runWith([])).stderr, /run with --allow-read=.*application\.yml/);
});

Deno.test("Triple's port goes to tri alone where http is declared beside it", async () => {
  const env = { TRI_DUBBO_PORT_TO_BIND: "1" };
  const { values } = await load("a.yml", "protocols: {http: {port: 8}, tri: {port: 9}}", { env });
  assert.deepEqual(values, { protocols: { http: { port: 8 }, tri: { port: 1 } } });
});
