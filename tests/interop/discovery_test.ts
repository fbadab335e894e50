/** Java and TypeScript applications finding each other through ZooKeeper. */
import assert from "node:assert/strict";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { DemoService, FooService } from "./support/demo.ts";
import { Bootstrap, ServiceConfig } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { eventually } from "../support/wait.ts";
import {
  bootstrap,
  type Consumer,
  greeter,
  type JavaSide,
  type Settings,
  type Side,
  startJavaSide,
  typeScript,
  ZOOKEEPER,
} from "./support/applications.ts";
import { inspect } from "./support/inspector.ts";
import { DUBBO_VERSIONS } from "./support/java.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const MODES = ["all", "interface", "instance"] as const;

async function assertServedBy(consumer: Consumer, { language }: Side): Promise<void> {
  assert.equal(await consumer.sayHello(), `Hello Dubbo, from ${language}`);
  assert.equal(await consumer.greeting(), `Good day Dubbo, from ${language}`);
}

async function assertCalls(from: Side, to: Side, provider: Settings, consumer: Settings = {}): Promise<void> {
  await using _provider = await to.provider(provider);
  await using caller = await from.consumer(consumer);
  await assertServedBy(caller, to);
}

/** Who answers among this many calls. Warm-up can make one provider's weight several times the other's. */
async function answerers(consumer: Consumer, calls = 100): Promise<string[]> {
  const languages = new Set<string>();
  for (let i = 0; i < calls; i++) languages.add((await consumer.sayHello()).split(" ").at(-1)!);
  return [...languages].sort();
}

async function assertOneRuleSteersBoth(java: JavaSide): Promise<void> {
  await using _java = await java.provider({ port: 12345 });
  await using provider = await typeScript.provider({ port: 12346 });
  await using javaConsumer = await java.consumer();
  await using typeScriptConsumer = await typeScript.consumer();
  const reach = async (expected: string[]) => {
    for (const consumer of [javaConsumer, typeScriptConsumer]) {
      await eventually(async () => assert.deepEqual(await answerers(consumer), expected), 60_000);
    }
  };
  const center = hostOf(provider).configCenter!;
  const key = "com.example.DemoService:1.0.0:";
  const rule = (port: number) =>
    `configVersion: v3.0\nscope: service\nkey: "${key}"\nforce: true\nconditions:\n  - method = sayHello => port = ${port}\n`;
  await reach(["Java", "TypeScript"]);
  try {
    await center.set("dubbo", `${key}.condition-router`, rule(12346));
    await reach(["TypeScript"]);
    await center.set("dubbo", `${key}.condition-router`, rule(12345));
    await reach(["Java"]);
  } finally {
    await center.remove("dubbo", `${key}.condition-router`);
  }
  await reach(["Java", "TypeScript"]);
}

Deno.test("TypeScript calls TypeScript through ZooKeeper", async (t) => {
  await using server = await startZooKeeper(2181);
  await using tree = await inspect(2181);
  for (const registerMode of MODES) {
    await t.step(`register mode ${registerMode}`, async () => {
      const name = `only-${registerMode}`;
      const listed = async () => [
        (await tree.children("/dubbo/com.example.DemoService/providers")).length,
        await tree.children(`/services/${name}`),
      ];
      {
        await using _provider = await typeScript.provider({ name, registerMode });
        await using consumer = await typeScript.consumer();
        await assertServedBy(consumer, typeScript);
        const expected = [registerMode === "instance" ? 0 : 1, registerMode === "interface" ? [] : ["127.0.0.1:12345"]];
        await eventually(async () => assert.deepEqual(await listed(), expected));
      }
      await eventually(async () => assert.deepEqual(await listed(), [0, []]));
    });
  }

  await t.step("registry and centres share one session, of the registry's length", async () => {
    const registry = `${ZOOKEEPER}?session=12000`;
    await using _provider = await bootstrap("provider", { registry }).application.configCenter(ZOOKEEPER).start();
    const timeouts = [...(await server.command("cons")).matchAll(/,to=(\d+)/g)].map(([, ms]) => ms);
    // The other is the inspector's.
    assert.deepEqual(timeouts.sort(), ["12000", "60000"]);
  });

  await t.step("tcp, ws and http work with no dubbo adapter on either side", async () => {
    const application = () => new Bootstrap().use(tcp(), websocket(), http(), zookeeper()).registry(ZOOKEEPER);
    await using _provider = await application()
      .application({ name: "native", registerMode: "instance" })
      .protocol({ name: "tcp", port: 0 })
      .protocol({ name: "ws", port: 0, contextpath: "/rpc" })
      .protocol({ name: "http", port: 0 })
      .service({ interface: DemoService, ref: greeter })
      .start();
    for (const protocol of ["tcp", "ws", "http"]) {
      await using consumer = await application().reference({ interface: DemoService, protocol, timeout: 20_000 })
        .start();
      assert.match(await consumer.getCache().get(DemoService).sayHello("Dubbo"), /from TypeScript/);
    }
  });

  await t.step("migrationStep and providedBy choose the list, and a listing has them all", async () => {
    await using _old = await typeScript.provider({ registerMode: "interface", port: 12001 });
    await using _a = await typeScript.provider({ registerMode: "instance", port: 12002, name: "a" });
    await using b = await typeScript.provider({ registerMode: "instance", port: 12003, name: "b" });
    const portsSeen = async (settings: Settings, providedBy?: string) => {
      const { application, warnings } = bootstrap("consumer", settings);
      await using consumer = await application.reference({ interface: DemoService, version: "1.0.0", providedBy })
        .start();
      assert.deepEqual(warnings, []);
      return [...hostOf(consumer).references][0].endpoints.map(({ provider }) => provider.address.port).sort();
    };
    await eventually(async () => {
      const listing = await hostOf(b).registries[0].registry.list();
      assert.deepEqual(listing.map(({ address }) => address.port).sort(), [12001, 12001, 12002, 12002, 12003, 12003]);
    });
    assert.deepEqual(await portsSeen({}), [12002, 12003]);
    assert.deepEqual(await portsSeen({ migrationStep: "FORCE_APPLICATION" }), [12002, 12003]);
    assert.deepEqual(await portsSeen({ migrationStep: "FORCE_INTERFACE" }), [12001]);
    await tree.put("/dubbo/mapping/com.example.DemoService", "a");
    assert.deepEqual(await portsSeen({}, "b"), [12003]);
  });

  await t.step("an instance that will not give its metadata is warned of, and hides no other provider", async () => {
    await using _old = await typeScript.provider({ registerMode: "interface", port: 12001 });
    await using _new = await typeScript.provider({ registerMode: "instance", port: 12002, name: "a" });
    const node = await eventually(async () => (await tree.read("/services/a/127.0.0.1:12002"))!.text);
    await tree.put("/services/a/stray", node.replace(/"[\da-f]{32}"/, '"unknown"'));
    const { application, warnings } = bootstrap("consumer");
    await using consumer = await application.reference({ interface: DemoService, version: "1.0.0" }).start();
    const [reference] = hostOf(consumer).references;
    assert.equal(reference.endpoints.length, 2);
    assert.match(warnings.join(), /Cannot learn which services/);
    await tree.remove("/services/a/stray");
    await eventually(() => reference.endpoints.length === 1);
  });
});

for (const version of DUBBO_VERSIONS) {
  Deno.test(`Dubbo ${version} and TypeScript through ZooKeeper`, async (t) => {
    await using _server = await startZooKeeper(2181);
    await using java = await startJavaSide(version);

    // Within one JVM, only the first Dubbo application to watch a node's text hears of its changes.
    await t.step("one condition rule steers Java and TypeScript consumers alike", () => assertOneRuleSteersBoth(java));

    for (const [from, to] of [[java, typeScript], [typeScript, java]]) {
      const way = `${from.language} calls ${to.language}`;
      for (const registerMode of MODES) {
        // Left unset, the mode is "all".
        const settings = registerMode === "all" ? {} : { registerMode };
        await t.step(`${way}, register mode ${registerMode}`, () => assertCalls(from, to, settings));
      }
      await t.step(`${way}, with remote metadata in a metadata centre of its own, and a token`, () => {
        const metadataReport = `${ZOOKEEPER}?group=elsewhere`;
        const provider = { registerMode: "instance", metadataType: "remote", token: "s3cret", metadataReport } as const;
        return assertCalls(from, to, provider, { metadataReport });
      });
      await t.step(`${way}, both ways of discovery, under a group with digest auth`, async () => {
        const registry = `zookeeper://team:pa55@127.0.0.1:2181?group=estate-${to.language}`;
        await using _provider = await to.provider({ registry, token: "s3cret" });
        for (const migrationStep of ["FORCE_INTERFACE", "FORCE_APPLICATION"] as const) {
          await using consumer = await from.consumer({ registry, migrationStep });
          await assertServedBy(consumer, to);
        }
      });
    }

    // The order decides which port has MetadataService. On the `tri` one, Dubbo 3.2 takes only gRPC.
    for (const protocols of version === "3.2" ? ["tri,dubbo"] : ["dubbo,tri", "tri,dubbo"]) {
      await t.step(
        `a Java application that serves ${protocols} and registers only instances is found`,
        () => assertCalls(typeScript, java, { registerMode: "instance", protocols }),
      );
    }

    await t.step("providers on our own protocols do not trouble a Java consumer", async () => {
      const before = java.errors().length;
      await using _java = await java.provider({ registerMode: "interface" });
      await using _tcp = await bootstrap("provider").application.use(tcp())
        .protocol({ name: "tcp", port: 0 })
        .service({ interface: DemoService, ref: greeter, version: "1.0.0" })
        .start();
      await using consumer = await java.consumer();
      assert.deepEqual(await answerers(consumer), ["Java"]);
      assert.deepEqual(java.errors().slice(before), []);
    });

    await t.step("a Java consumer follows a service that an instance exports late", async () => {
      const registry = `${ZOOKEEPER}?group=late`;
      await using provider = await bootstrap("provider", { registry, registerMode: "instance" }).application
        .protocol({ name: "dubbo", port: 12345 })
        .service({ interface: DemoService, ref: greeter, version: "1.0.0" })
        .start();
      await using _java = await java.provider({ registry, port: 12346 });
      await using consumer = await java.consumer({ registry });
      assert.match(await consumer.greeting(), /Java/);
      await new ServiceConfig({ interface: FooService, ref: greeter, version: "1.0.0" }).export(provider);
      await eventually(async () => assert.match(await consumer.greeting(), /TypeScript/), 60_000);
    });

    for (
      const [where, group, settings, file] of [
        ["field", "field", { registry: ZOOKEEPER, group: "field" }, "/field/config/field"],
        ["address", "query", { registry: `${ZOOKEEPER}?group=query` }, "/dubbo/config/dubbo"],
      ] as const
    ) {
      await t.step(`both sides read one start-up file when the registry's group is in its ${where}`, async () => {
        await using tree = await inspect(2181);
        await tree.put(`${file}/dubbo.properties`, "dubbo.provider.weight=7");
        await using _java = await java.provider(settings);
        await using _typeScript = await typeScript.provider({ ...settings, port: 12346 });
        await tree.remove(`${file}/dubbo.properties`);
        await eventually(async () => {
          const nodes = await tree.children(`/${group}/com.example.DemoService/providers`);
          assert.deepEqual(nodes.map((node) => /weight=(\d+)/.exec(decodeURIComponent(node))?.[1]), ["7", "7"]);
        });
      });
    }

    await t.step("each side reads the other's service definitions", async () => {
      await using _java = await java.provider({ name: "described-in-java" });
      await using provider = await typeScript.provider({ name: "described-here", port: 12346 });
      const text = { type: "string", "x-java-type": "java.lang.String" };
      await eventually(async () => {
        const found = await hostOf(provider).metadataCenter!.find(DemoService.name);
        const theirs = found.find(({ application }) => application === "described-in-java");
        assert.equal(theirs?.service.key, "com.example.DemoService:1.0.0");
        assert.deepEqual(theirs.methods, [{
          name: "sayHello",
          kind: "unary",
          idempotent: false,
          args: [text],
          returns: text,
        }]);
        assert.equal(found.filter(({ application }) => application === "described-here").length, 1);
      });
      await using tree = await inspect(2181);
      const path = "/dubbo/metadata/com.example.DemoService/1.0.0/provider/described-here";
      const json = await eventually(async () => (await tree.read(path))!.text);
      assert.equal(
        await java.command("definition", { json }),
        "[java.lang.String sayHello(java.lang.String)]",
      );
    });
  });
}
