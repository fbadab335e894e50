/** Java Dubbo and Dunnart, through r-nacos. */
import assert from "node:assert/strict";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { commands, scratch } from "../cli/support.ts";
import { application, consumer, provider, Who } from "../nacos/support/apps.ts";
import { startLoad } from "../support/load.ts";
import { eventually } from "../support/wait.ts";
import { type JavaSide, startJavaSide, ZOOKEEPER } from "./support/applications.ts";
import { DUBBO_VERSIONS } from "./support/java.ts";
import { assertCallsBothWays, assertCanarySteersBoth, LEVELS } from "./support/nacos_scenes.ts";
import { NACOS, startRnacos } from "./support/rnacos.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

async function assertContractsAreGenerated(java: JavaSide): Promise<void> {
  const registry = `${NACOS}?namespace=tools`;
  await using _provider = await java.provider({ registry });
  using folder = scratch();
  const { ok } = commands();
  const out = folder.file("none", "").replace(/none$/, "contracts.ts");
  await ok(["generate", "-r", registry, "--service", "DemoService", "--out", out]);
  assert.match(Deno.readTextFileSync(out), /sayHello/);
  await ok(["check", "tests/interop/support/demo.ts", "-r", registry]);
}

for (const version of DUBBO_VERSIONS) {
  Deno.test(`Dubbo ${version} and Dunnart meet in Nacos`, async (t) => {
    await using _server = await startRnacos();
    await using java = await startJavaSide(version, {}, { usesNacos: true });
    for (const protocol of ["dubbo", "tri"]) {
      for (const [level, settings] of Object.entries(LEVELS)) {
        const registry = `${NACOS}?namespace=${protocol}-${level}`;
        await t.step(`${protocol}, by ${level}`, () => assertCallsBothWays(java, protocol, { registry, ...settings }));
      }
    }
    if (version !== DUBBO_VERSIONS[0]) return;
    await t.step("with remote metadata, under a group in the address", () => {
      const settings = { ...LEVELS.application, metadataType: "remote", registry: `${NACOS}?group=blue` };
      return assertCallsBothWays(java, "dubbo", settings);
    });
    await t.step("a canary rule steers both", () => assertCanarySteersBoth(java, { registry: NACOS }));
    await t.step(
      "and under the registry's group",
      () => assertCanarySteersBoth(java, { registry: NACOS, group: "green" }),
    );
    await t.step("generate and check read Java's definitions", () => assertContractsAreGenerated(java));
  });
}

Deno.test("a restart of Nacos under load fails no call", async () => {
  await using server = await startRnacos();
  await using _a = await provider("a", NACOS, { protocol: "tri", registerMode: "instance" });
  await using _b = await provider("b", NACOS);
  await using asker = await consumer(NACOS);
  const events: boolean[] = [];
  asker.on("registry", ({ connected }) => events.push(connected));
  const call = async (id: number) => ({ id, provider: await asker.who.name() });
  await using load = startLoad({ lookUp: call, charge: call }, { callers: 2 });
  await load.reaches({ name: "a" }, { name: "b" });
  await server.kill();
  await eventually(() => events.at(-1) === false);
  await load.reaches({ name: "a" }, { name: "b" });
  await server.start();
  await using _c = await provider("c", NACOS);
  await load.reaches({ name: "a" }, { name: "b" }, { name: "c" });
  await eventually(async () => (await hostOf(asker).registries[0].registry.list()).length === 3);
  assert.deepEqual((await load.stop()).failures, []);
});

Deno.test("a weight and offline set through Nacos's API take effect", async () => {
  await using server = await startRnacos();
  await using a = await provider("a", NACOS, { protocol: "dubbo", registerMode: "interface" });
  await using _b = await provider("b", NACOS, { protocol: "dubbo", registerMode: "interface" });
  await using asker = await consumer(NACOS);
  const instance = { serviceName: "providers:test.Who::", ip: "127.0.0.1", port: `${a.port}` };
  for (const [change, expected] of [[{ weight: "3" }, { a: 6, b: 2 }], [{ enabled: "false" }, { b: 8 }]]) {
    await server.request("PUT", "/ns/instance", { ...instance, ...change });
    await eventually(async () => assert.deepEqual(await asker.shares(), expected));
  }
});

Deno.test("a service is in ZooKeeper and Nacos at once", async () => {
  await using _nacos = await startRnacos();
  await using _zooKeeper = await startZooKeeper(2181);
  await using _provider = await application("both", { id: "new", address: NACOS }).registry({
    id: "old",
    address: ZOOKEEPER,
  })
    .protocol({ name: "dubbo", port: 0 }).service({ interface: Who, ref: { name: () => "both" } }).start();
  for (const registry of [NACOS, ZOOKEEPER]) {
    await using asker = await consumer(registry, { migrationStep: "FORCE_APPLICATION" });
    assert.equal(await eventually(() => asker.who.name()), "both");
  }
});
