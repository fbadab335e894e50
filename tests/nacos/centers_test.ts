import assert from "node:assert/strict";
import { allAdapters } from "../../adapters/all.ts";
import { loadConfig } from "../../adapters/config/mod.ts";
import { Bootstrap } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { follow, providerOf } from "../../src/testing/providers.ts";
import { commands, scratch } from "../cli/support.ts";
import { eventually } from "../support/wait.ts";
import { application, consumer, provider, Who } from "./support/apps.ts";
import { accessTo } from "./support/contracts.ts";
import { startFake } from "./support/fake.ts";

const javaDefinition = (name: string) =>
  JSON.stringify({
    canonicalName: name,
    parameters: { interface: name, version: "1", application: "java" },
    methods: [{ name: "greet", parameterTypes: ["java.lang.String"], returnType: "java.lang.String" }],
    types: [],
  });

Deno.test("Nacos: start-up files and rules are where Java reads them, under each way of naming a group", async () => {
  await using server = await startFake();
  const { address } = server;
  for (
    const [registry, tenant, globalGroup] of [
      [{ address }, "", "dubbo"],
      [{ address: `${address}&namespace=dev` }, "dev", "dubbo"],
      [{ address: `${address}&group=G` }, "", "dubbo"],
      [{ address, group: "G" }, "G", "G"],
      [{ address, group: "dubbo" }, "", "dubbo"],
    ]
  ) {
    const zone = crypto.randomUUID();
    server.config.set(globalGroup, "dubbo.properties", `dubbo.provider.group=${zone}`, tenant);
    server.config.set("a", "dubbo.properties", `dubbo.provider.version=${zone}`, tenant);
    await eventually(() => server.config.get("a", "dubbo.properties", tenant)?.includes(zone) === true);
    await using app = await application("a", registry).start();
    assert.partialDeepStrictEqual(hostOf(app).config.provider, { group: zone, version: zone });
    await hostOf(app).configCenter.set("dubbo", "a.B$C:1:x/y.condition-router", zone);
    assert.equal(server.config.get("dubbo", "a.B___C:1:x-y.condition-router", tenant), zone);
    await hostOf(app).configCenter.set("dubbo", "a.B$C:1:x/y.condition-router", " ");
    assert.equal(server.config.get("dubbo", "a.B___C:1:x-y.condition-router", tenant), undefined);
  }
});

for (const version of ["2.5", "3.0"]) {
  Deno.test(`Nacos ${version}: Java's definitions are found among hundreds`, async () => {
    await using server = await startFake({ version, maxMatches: 200 });
    for (let i = 0; i < 250; i++) server.config.set("dubbo", `a.B${i}:1::provider:java`, javaDefinition(`a.B${i}`));
    server.config.set("dubbo", "a.B1:1:.configurators", "configs: []");
    await eventually(() => server.config.get("dubbo", "a.B1:1:.configurators") !== undefined);
    await using app = await application("a", server.address).start();
    const { metadataCenter, configCenter } = hostOf(app);
    assert.deepEqual(await metadataCenter.findForeign("a.B1"), [javaDefinition("a.B1")]);
    assert.deepEqual((await metadataCenter.find("a.B1")).map(({ application }) => application), ["java"]);
    if (version === "2.5") assert.equal((await configCenter.keys("dubbo")).length, 251);
    else await assert.rejects(configCenter.keys("dubbo"), /more items than Nacos will list: raise/);
  });
}

Deno.test("Nacos: a Spring Boot application.yml with nacos:// and tri starts a provider", async () => {
  await using server = await startFake();
  using folder = scratch();
  const yaml = `
spring:
  application:
    name: shop
dubbo:
  application:
    name: \${spring.application.name}
    logger: slf4j
    qos-enable: false
  protocol:
    name: tri
    port: 0
  registry:
    address: ${server.address.replace("127.0.0.1", "${nacos.address:127.0.0.1}")}&username=nacos&password=nacos
    register-mode: instance
`;
  await using _provider = await new Bootstrap().use(...allAdapters()).configure(
    await loadConfig(folder.file("application.yml", yaml)),
  )
    .service({ interface: Who, ref: { name: () => "shop" } }).start();
  assert.match(server.naming.instances("shop")[0].metadata["dubbo.endpoints"], /"tri"/);
  await using asker = await consumer(server.address);
  assert.equal(await eventually(() => asker.who.name()), "shop");
});

Deno.test("Nacos: a consumer starts from its cache file while the server is down", async () => {
  await using server = await startFake();
  using folder = scratch();
  await using stack = new AsyncDisposableStack();
  const access = stack.adopt(
    accessTo(server, { file: folder.file("cache.json", '{"v":1,"entries":[]}') }),
    ({ close }) => close(),
  );
  await using _provider = await provider("a", server.address);
  await (await consumer(access.options)).stop();
  access.cut();
  await using asker = await consumer({ ...access.options, timeout: 300 });
  assert.equal(await asker.who.name(), "a");
});

Deno.test("Nacos: the command line calls a service, and knows a refused account", async () => {
  await using server = await startFake({ accounts: { app: "right" } });
  const as = (password: string) => `${server.address}&username=app&password=${password}`;
  await using _provider = await provider("a", as("right"));
  const { json, fails } = commands();
  assert.equal(await json(["call", "test.Who", "name", "-r", as("right")]), "a");
  await fails(6, /refused the username/, ["ls", "-r", as("wrong")]);
});

Deno.test("Nacos: an item that is too large is refused, and costs no registration its connection", async () => {
  await using server = await startFake();
  await using app = await provider("a", { address: server.address, timeout: 5000 });
  const [peer] = server.peers;
  await assert.rejects(hostOf(app).configCenter.set("g", "big", "x".repeat(11e6)), /"big".*exceeds maximum size/);
  assert.deepEqual([...server.peers], [peer]);
});

Deno.test("Nacos: a listing that the server never finishes does not hold up later ones", async () => {
  await using server = await startFake();
  await using app = await application("a", { address: server.address, timeout: 2000 }).start();
  const { configCenter } = hostOf(app);
  await configCenter.set("g", "k", "text");
  const [peer] = server.peers;
  const { push } = peer;
  peer.push = () => {};
  await assert.rejects(configCenter.keys("g"));
  peer.push = push;
  assert.deepEqual(await eventually(() => configCenter.keys("g")), ["k"]);
});

Deno.test("Nacos: watching again at once is not undone by the end of the earlier watch", async () => {
  await using server = await startFake();
  await using app = await application("a", server.address).start();
  const { configCenter, registries: [{ registry }] } = hostOf(app);
  server.state.lags = ({ body }) => body.listen === false || body.subscribe === false ? 200 : 0;
  const texts = [];
  (await configCenter.watch("g", "k", () => {})).close();
  await configCenter.watch("g", "k", (text) => texts.push(text));
  (await follow(registry, "a.B")).subscription.close();
  const view = await follow(registry, "a.B");
  await eventually(() => server.state.lagging === 0);

  server.config.set("g", "k", "new");
  await registry.register(providerOf("a.B", 1));
  await view.reaches([1]);
  await eventually(() => texts.at(-1) === "new");
});
