/** The programs of examples/java, as whole processes, and graceful stops under a Java consumer's load. */
import assert from "node:assert/strict";
import { spawnDeno } from "../support/process.ts";
import { eventually } from "../support/wait.ts";
import { type Consumer, startJavaSide, typeScript } from "./support/applications.ts";
import { DUBBO_VERSIONS, type DubboVersion, startJava } from "./support/java.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const example = (name: string) => spawnDeno(["--allow-net", `examples/java/${name}.ts`]);

async function assertGreeted(consumer: ReturnType<typeof example>, language: string): Promise<void> {
  await using _ = consumer;
  await consumer.waitFor(/Good day .*\n/);
  assert.equal(consumer.printed.stdout, `Hello Dubbo, from ${language}\nGood day Dubbo, from ${language}\n`);
  assert.equal((await consumer.exited).code, 0);
}

/** Calls without a pause, four at a time, until it is disposed of. */
function load(consumer: Consumer) {
  const tally = { Java: 0, TypeScript: 0, failures: [] as string[] };
  let running = true;
  const callers = Array.from({ length: 4 }, async () => {
    while (running && tally.failures.length < 10) {
      await consumer.sayHello().then(
        (reply) => tally[reply.endsWith("Java") ? "Java" : "TypeScript"]++,
        (error) => tally.failures.push(`${error}`),
      );
    }
  });
  return {
    /** Waits for more replies from providers in each of these languages, with no call failing. */
    async reaches(...languages: ("Java" | "TypeScript")[]) {
      const before = { ...tally };
      const reached = () => languages.every((language) => tally[language] >= before[language] + 50);
      await eventually(() => tally.failures.length > 0 || reached(), 90_000);
      assert.deepEqual(tally.failures, []);
    },
    async [Symbol.asyncDispose]() {
      running = false;
      await Promise.all(callers);
    },
  };
}

async function serving(provider: ReturnType<typeof example>) {
  await provider.waitFor(/Serving on port/).catch(async (error) => {
    await provider[Symbol.asyncDispose]();
    throw error;
  });
  return provider;
}

function javaProvider(version: DubboVersion, properties = {}) {
  return serving(startJava(version, "com.example.Provider", { properties }));
}

for (const version of DUBBO_VERSIONS) {
  Deno.test(`The examples on Dubbo ${version}`, async (t) => {
    await using _server = await startZooKeeper(2181);
    // The two providers are instances of one application, as when a team moves a service over.
    await using java = await javaProvider(version, { "dubbo.protocol.port": 12346 });
    await t.step("consumer.ts calls Provider.java", () => assertGreeted(example("consumer"), "Java"));

    await using side = await startJavaSide(version);
    await using first = await serving(example("provider"));
    await using again = new AsyncDisposableStack();
    await t.step("Java balances over both, and a graceful stop of either fails no call", async () => {
      await using javaConsumer = await side.consumer();
      await using typeScriptConsumer = await typeScript.consumer();
      await using javaLoad = load(javaConsumer);
      await using typeScriptLoad = load(typeScriptConsumer);
      const reach = async (...languages: ("Java" | "TypeScript")[]) => {
        for (const calls of [javaLoad, typeScriptLoad]) await calls.reaches(...languages);
      };
      await reach("Java", "TypeScript");
      first.kill("SIGTERM");
      const { code, stderr } = await first.exited;
      assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
      await reach("Java");

      again.use(await serving(example("provider")));
      await reach("Java", "TypeScript");
      java.kill("SIGTERM");
      await java.exited;
      await reach("TypeScript");
    });

    await t.step("consumer.ts calls provider.ts", () => assertGreeted(example("consumer"), "TypeScript"));
    await t.step(
      "Consumer.java calls provider.ts",
      () => assertGreeted(startJava(version, "com.example.Consumer"), "TypeScript"),
    );
  });
}
