import assert from "node:assert/strict";
import { loadConfig } from "../../adapters/config/mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { Bootstrap, defineService, ReferenceConfig, RpcContext, ServiceConfig } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import { combineOverrides, combinePublished } from "../../src/config/rules.ts";
import { serve } from "../support/apps.ts";
import { fakeAdapter, FakeBackend } from "../support/fake_backend.ts";
import { eventually } from "../support/wait.ts";

const Scales = defineService("Scales", { weightOf: {}, warmupCache: {}, left: {} });
const ref = { weightOf: () => 1, warmupCache: () => 2, left: () => RpcContext.current().deadline - Date.now() };
/** Unlike `app()`, it sets no timeout that would beat a published one. */
const on = (backend) =>
  new Bootstrap().use(tcp(), fakeAdapter({ a: backend })).logger({ ...console, debug() {}, info() {}, warn() {} });

function backendOf(section, weaker, stronger) {
  const layers = [{ source: "environment", data: { [section]: stronger } }, {
    source: "file",
    data: { [section]: weaker },
  }];
  const { config } = hostOf(new Bootstrap().configure({ layers }));
  return resolveBackend(section === "registry" ? config.registries.default : config[section]);
}

for (const section of ["registry", "configCenter", "metadataReport"]) {
  Deno.test(`what the address of a ${section} says ranks with the layer that gave the address`, () => {
    const file = { address: "nats://a", namespace: "dev", username: "dev", password: "x", parameters: { backup: "b" } };
    const { namespace, username, password, servers } = backendOf(section, file, {
      address: "nats://me:y@c?namespace=prod&backup=d",
    });
    assert.deepEqual([namespace, username, password, servers], ["prod", "me", "y", ["c", "d"]]);

    const namespaceOf = (weaker, stronger) => backendOf(section, weaker, stronger).namespace;
    assert.equal(namespaceOf(file, { address: "nats://c" }), "dev");
    assert.equal(namespaceOf(file, { parameters: { namespace: "prod" } }), "prod");
    assert.equal(namespaceOf({ parameters: { namespace: "dev" } }, { address: "nats://c?namespace=prod" }), "prod");
    assert.equal(namespaceOf({ address: "nats://a?namespace=dev" }, { namespace: "prod" }), "prod");
    assert.equal(namespaceOf(file, { address: "nats://c?namespace=query", namespace: "field" }), "field");
    // The password of a replaced address is not sent to the new one.
    assert.equal(backendOf(section, { address: "nats://me:x@a" }, { address: "nats://c" }).password, undefined);
  });
}

Deno.test("a section put beside loaded ones applies, frozen or not, and those keep their source", async () => {
  const a = await loadConfig(undefined, { env: { DUBBO_APPLICATION_NAME: "a" } });
  const b = await loadConfig(undefined, { env: { DUBBO_CONSUMER_TIMEOUT: "7" } });
  for (const consumer of [b.consumer, Object.freeze({ timeout: 7 }), { timeout: 7 }]) {
    const bootstrap = new Bootstrap().configure({ ...a, consumer });
    const { value, source } = bootstrap.explain("consumer.timeout");
    assert.deepEqual([value, source, bootstrap.explain("application.name").source], [7, "code", "environment"]);
  }
});

Deno.test("a start does not remember what a failed one read from the config centre", async () => {
  const backend = new FakeBackend();
  backend.setText("dubbo", "dubbo.properties", "dubbo.provider.filter=absent");
  await using provider = on(backend).registry("fake://a").protocol({ name: "tcp", port: 0 })
    .service({ interface: Scales, ref });
  await assert.rejects(provider.start(), /absent/);
  backend.setText("dubbo", "dubbo.properties");
  assert.equal((await provider.start()).state, "started");
});

Deno.test("explain() masks secrets by the schema, and free-form parameters by their whole name", () => {
  const names = ["secret.key", "access.key", "password.value", "api_key", "a.token.b"];
  const parameters = { ...Object.fromEntries(names.map((name) => [name, "hunter2"])), colour: "red" };
  const service = new ServiceConfig({ interface: Scales, ref, parameters, token: "hunter2" });
  const bootstrap = new Bootstrap().application({ parameters, qosToken: "hunter2" }).service(service)
    .registry({ id: "secrets", address: "nats://a?secret.key=hunter2", creds: "hunter2", zone: "east", parameters })
    .consumer({ credentials: "hunter2" }).ssl({ serverKeyPassword: "hunter2", serverPrivateKeyPath: "key.pem" });
  assert.doesNotMatch(JSON.stringify(bootstrap.explain()), /hunter2/);
  for (const key of ["token", ...names.map((name) => `parameters.${name}`)]) {
    assert.equal(service.explain(key).value, "***");
  }
  const shown = ["registries.secrets.zone", "application.parameters.colour", "ssl.serverPrivateKeyPath"];
  assert.deepEqual(shown.map((key) => bootstrap.explain(key).value), ["east", "red", "key.pem"]);
});

Deno.test("published and rule-set values apply whatever their size, and whatever the method is called", async () => {
  const backend = new FakeBackend();
  await using _provider = await serve(Scales, ref, {
    on: on(backend).registry("fake://a").provider({ retries: 0 }),
    service: { timeout: 2 ** 31 - 1, methods: { left: { retries: 1 } } },
  });
  const [{ parameters }] = backend.records.values();
  assert.deepEqual([parameters.retries, parameters["left.retries"]], ["0", "1"]);

  await using consumer = on(backend).registry("fake://a").consumer({ connectTimeout: 20_000 });
  const reference = new ReferenceConfig({ interface: Scales });
  const scales = await reference.refer(consumer);
  assert.equal(scales, await reference.get());
  const valueOf = (key, method) => reference.explain(key, method).value;
  assert.deepEqual([valueOf("timeout"), valueOf("retries"), valueOf("retries", "left")], [2 ** 31 - 1, 0, 1]);
  assert.ok(await scales.left() > 2 ** 30);

  const rule = { "weightOf.timeout": 111, "warmupCache.timeout": 2 ** 31 - 2 };
  const configs = [{ side: "consumer", parameters: rule }];
  backend.setRule(
    "Scales::.configurators",
    JSON.stringify({ configVersion: "v3.0", scope: "service", key: "Scales", configs }),
  );
  await eventually(() => valueOf("timeout", "weightOf") === 111);
  assert.equal(valueOf("timeout", "warmupCache"), 2 ** 31 - 2);
});

Deno.test("providers that differ give the longest timeout and the fewest retries", () => {
  const each = [{ timeout: "5", retries: "0", mytimeout: "1" }, { timeout: "3", retries: "4", loadbalance: "java" }];
  assert.deepEqual(combinePublished(each, new Map()), { timeout: "5", retries: "0" });
  assert.deepEqual(combineOverrides({}, [{ timeout: "0", weight: "1" }, { weight: "1" }], 1000), { timeout: "0" });
});

Deno.test("an adapter does not bring back a built-in balancer that the user replaced", () => {
  const consistenthash = () => (endpoints) => endpoints[0];
  const { extensions } = hostOf(new Bootstrap().use({ loadBalancers: { consistenthash } }).use(nats()));
  assert.equal(extensions.table("loadBalancers").get("consistenthash"), consistenthash);
});

Deno.test("a registry whose id is mock is merged and masked like any other", () => {
  const app = new Bootstrap().configure({ registries: { mock: { address: "nats://a", password: "s3cret" } } })
    .configure({ registries: { mock: { namespace: "test" } } });
  assert.equal(hostOf(app).config.registries.mock.address, "nats://a");
  assert.equal(app.explain("registries.mock.password").value, "***");
  assert.doesNotMatch(JSON.stringify(app.explain()), /s3cret/);
});
