/** A provider whose session expires keeps its calls, and one that goes offline loses them. */
import assert from "node:assert/strict";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { DemoService } from "../../examples/java/contracts.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually } from "../support/wait.ts";
import { bootstrap, greeter, type Settings, startJavaSide, typeScript, ZOOKEEPER } from "./support/applications.ts";
import { inspect } from "./support/inspector.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const SESSION = 3000;

/** A consumer that calls without pause, and keeps the failures. */
async function startCaller(registry = ZOOKEEPER) {
  const { application, warnings } = bootstrap("consumer", { registry });
  await application.use(tcp()).reference({ interface: DemoService, version: "1.0.0", timeout: 20_000 }).start();
  const [reference] = hostOf(application).references;
  const call = () => application.getCache().get(DemoService).sayHello("Dubbo");
  const failures: string[] = [];
  const timer = setInterval(() => call().catch(({ code }) => failures.push(code)), 20);
  return {
    call,
    failures,
    ports: () => reference.endpoints.map(({ provider }) => provider.address.port).sort(),
    holdsOver: () => eventually(() => warnings.some((text) => text.includes("registry has lost")), 60_000),
    [Symbol.asyncDispose]() {
      clearInterval(timer);
      return application.stop();
    },
  };
}

Deno.test("ZooKeeper: an expired session is told from an unregistration", async (t) => {
  await using _server = await startZooKeeper(2181);
  const through = ({ port }: { port: number }) => `zookeeper://127.0.0.1:${port}?session=${SESSION}`;

  for (const [protocol, registerMode] of [["tcp", "all"], ["dubbo", "instance"], ["dubbo", "all"]] as const) {
    await t.step(`our provider on ${protocol}, register mode ${registerMode}`, async () => {
      await using network = relay(2181);
      const provide = (port: number, settings: Settings) =>
        bootstrap("provider", { registerMode, ...settings }).application.use(tcp()).protocol({ name: protocol, port })
          .service({ interface: DemoService, ref: greeter, version: "1.0.0" }).start();
      await using cutOff = await provide(12001, { registry: through(network) });
      await using other = await provide(12002, { registry: ZOOKEEPER });
      await using caller = await startCaller();
      await eventually(() => caller.ports().length === 2);
      network.cut();
      await caller.holdsOver();
      assert.deepEqual(caller.ports(), [12001, 12002]);

      for (const service of hostOf(other).services) await service.setOnline(false);
      await eventually(() => assert.deepEqual(caller.ports(), [12001]));
      await caller.call();
      assert.deepEqual(caller.failures, []);

      // It has no node left to remove, so only its mark can tell of this.
      for (const service of hostOf(cutOff).services) await service.setOnline(false);
      network.mend();
      await eventually(() => assert.rejects(caller.call(), { code: "no_provider" }));
      for (const service of hostOf(other).services) await service.setOnline(true);
      await eventually(() => assert.deepEqual(caller.ports(), [12002]));
    });
  }

  // Java keeps its instance in a second session, whose length only this property sets.
  await using java = await startJavaSide("3.3", { "curator-default-session-timeout": SESSION });

  await t.step("a Java provider whose session expires keeps its share", async () => {
    await using network = relay(2181);
    await using _java = await java.provider({ registry: through(network) });
    // Java does not stop while it cannot unregister.
    using _mending = { [Symbol.dispose]: network.mend };
    await using _other = await typeScript.provider({ port: 12346 });
    await using caller = await startCaller();
    await eventually(() => caller.ports().length === 2);
    network.cut();
    await caller.holdsOver();
    assert.deepEqual([caller.ports(), caller.failures], [[12345, 12346], []]);
  });

  await t.step("the last Java provider loses its traffic when it goes offline", async () => {
    await using _java = await java.provider({ name: "going-offline" });
    await using caller = await startCaller();
    await java.command("offline", { name: "going-offline" });
    await eventually(() => assert.rejects(caller.call(), { code: "no_provider" }));
  });

  await t.step("a Java provider with one node is called, once that goes, only while no other is listed", async () => {
    await using network = relay(2181);
    await using _java = await java.provider({ registry: through(network), registerMode: "interface" });
    using _mending = { [Symbol.dispose]: network.mend };
    await using caller = await startCaller();
    await using strict = await startCaller(`${ZOOKEEPER}?enable-empty-protection=false`);
    network.cut();
    await caller.holdsOver();
    await eventually(() => assert.rejects(strict.call(), { code: "no_provider" }));
    await using _other = await typeScript.provider({ port: 12346, registerMode: "interface" });
    await eventually(() => assert.deepEqual(caller.ports(), [12346]));
    assert.deepEqual(caller.failures, []);
  });

  await t.step("Java takes a percent escape in a password as it stands", async () => {
    await using _java = await java.provider({ registry: "zookeeper://team:a%25b%40c@127.0.0.1:2181?group=escaped" });
    await using tree = await inspect(2181, "team:a%25b%40c");
    assert.equal((await tree.children("/escaped/com.example.DemoService/providers")).length, 1);
  });
});
