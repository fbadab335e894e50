/** What Java and Dunnart do together on any Nacos server. */
import assert from "node:assert/strict";
import { hostOf } from "../../../src/bootstrap/bootstrap.ts";
import { application } from "../../nacos/support/apps.ts";
import { eventually, freePort } from "../../support/wait.ts";
import { greeter, type JavaSide, type Settings } from "./applications.ts";
import { DemoService, FooService } from "./demo.ts";

export const LEVELS = {
  interface: { registerMode: "interface", migrationStep: "FORCE_INTERFACE" },
  application: { registerMode: "instance", migrationStep: "FORCE_APPLICATION" },
} as const;

/** It also serves `tcp`, which Java must not trip on. */
function startProvider(protocol: string, { registry, group, ...settings }: Settings, port = freePort()) {
  return application(`ts-provider-${port}`, { address: registry, group }, settings)
    .protocol({ name: protocol, port }).protocol({ name: "tcp", port: 0 })
    .service({ interface: DemoService, ref: greeter, version: "1.0.0", warmup: 0 })
    .service({ interface: FooService, ref: greeter, version: "1.0.0" })
    .start();
}

async function startConsumer(protocol: string, { registry, group, ...settings }: Settings) {
  const app = await application("ts-consumer", { address: registry, group }, settings)
    .reference({ interface: DemoService, version: "1.0.0", protocol, check: false }).start();
  return Object.assign(app, { sayHello: () => app.getCache().get(DemoService).sayHello("Dubbo") });
}

async function answerers(consumer: { sayHello(): Promise<string> }): Promise<string[]> {
  const languages = new Set<string>();
  for (let i = 0; i < 30; i++) languages.add((await consumer.sayHello()).split(" ").at(-1)!);
  return [...languages].sort();
}

async function reach(consumers: { sayHello(): Promise<string> }[], expected: string[]): Promise<void> {
  for (const consumer of consumers) {
    await eventually(async () => assert.deepEqual(await answerers(consumer), expected), 60_000);
  }
}

export async function assertCallsBothWays(java: JavaSide, protocol: string, settings: Settings): Promise<void> {
  {
    const port = freePort();
    await using provider = await startProvider(protocol, settings, port);
    // Java fails at once if it finds no provider, and on a busy machine `start()` does not wait out a registration.
    await eventually(async () => {
      const mapped = (name: string) => hostOf(provider).configCenter!.get("mapping", name);
      const isMapped = settings.registerMode === "interface" ||
        await mapped(DemoService.name) && await mapped(FooService.name);
      const listed = await hostOf(provider).registries[0].registry.list();
      return Boolean(isMapped) && listed.filter(({ address }) => address.port === port).length === 2;
    });
    await using consumer = await java.consumer(settings);
    assert.equal(await consumer.sayHello(), "Hello Dubbo, from TypeScript");
  }
  await using _provider = await java.provider({ ...settings, protocols: protocol, port: freePort() });
  await using consumer = await startConsumer(protocol, settings);
  assert.match(await eventually(() => consumer.sayHello()), /from Java$/);
}

export async function assertCanarySteersBoth(java: JavaSide, settings: Settings): Promise<void> {
  const canaryPort = freePort();
  await using _stable = await java.provider({ ...settings, port: freePort() });
  await using canary = await startProvider("dubbo", settings, canaryPort);
  await using javaConsumer = await java.consumer(settings);
  await using ownConsumer = await startConsumer("dubbo", settings);
  const center = hostOf(canary).configCenter!;
  const key = "com.example.DemoService:1.0.0:";
  for (const [operator, language] of [["=", "TypeScript"], ["!=", "Java"]]) {
    const conditions = [`method = sayHello => port ${operator} ${canaryPort}`];
    const rule = `configVersion: v3.0\nscope: service\nkey: "${key}"\nforce: true\nconditions: ${
      JSON.stringify(conditions)
    }\n`;
    await center.set("dubbo", `${key}.condition-router`, rule);
    await reach([javaConsumer, ownConsumer], [language]);
  }
  await center.remove("dubbo", `${key}.condition-router`);
}
