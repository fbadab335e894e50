/** Contracts against the definitions that Java publishes: a wrong field type never reaches a JVM. */
import assert from "node:assert/strict";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { defineService, ReferenceConfig, ServiceConfig } from "../../mod.ts";
import { commands, dunnart } from "../cli/support.ts";
import { ADA, Dog, Everything, Person, TYPES } from "../dubbo/model.ts";
import { application, refer } from "../dubbo/support.ts";
import { scratchFolder } from "../generate/support.ts";
import { eventually, freePort } from "../support/wait.ts";
import { MATRIX, ROWS } from "./matrix/rows.ts";
import { startJavaSide } from "./support/applications.ts";
import { classFolder, generated } from "./support/generated.ts";
import { startJava } from "./support/java.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const PROBE = "dunnart.interop.estate.Probe";
const REGISTRY = "zookeeper://127.0.0.1:2181";
const TEXT = java.string();

/** One of each way that a value is written. */
const SAMPLED =
  `byteMin shortBox longMax floatTenth doubleWhole charBox decimal bigWord atomicInt date timestamp calendar
  timeLocalDateTime timeZoneOffset uuid locale chars role decimals grid letters aList aDeque aSet aTreeSet aMap aTreeMap
  enumSet enumSetAsSet enumKeys`.split(/\s+/);

const REPLACEMENTS = [
  ...ROWS.filter(({ name }) => SAMPLED.includes(name)),
  { name: "int", type: java.int(), value: 7 },
  { name: "string", type: TEXT, value: "a" },
  { name: "bytes", type: java.bytes(), value: new Uint8Array([1]) },
  { name: "person", type: Person, value: ADA },
  { name: "dog", type: Dog, value: { name: "Rex", collar: "RED" } },
];

const FIELDS = [
  ...ROWS.map(({ name }) => ({ field: name, part: "holder", owner: `${MATRIX}$Holder` })),
  ...Object.keys(TYPES).map((name) => ({ field: `${name}Field`, part: "everything", owner: Everything.className })),
];

/** `Probe.Both` with one field, of another type than Java's. */
function changed({ field, part, owner }, { type, value }) {
  const Both = java.object(`${PROBE}$Both`, { [part]: java.object(owner, { [field]: type }) });
  return { Both, value: { [part]: { [field]: value } } };
}

async function startProbe(version) {
  await using cleanup = new AsyncDisposableStack();
  const port = freePort();
  const args = [`${port}`, REGISTRY];
  const properties = { "dubbo.metadata-report.address": REGISTRY };
  const peer = cleanup.use(startJava(version, "dunnart.interop.estate.ProbePeer", { args, properties }));
  await peer.waitFor(/^ready/m);
  cleanup.move();
  return { ...peer, url: `dubbo://127.0.0.1:${port}` };
}

/** Runs `generate` until Java has stored its definition. */
async function generateFromCenter(file) {
  const run = () => dunnart(["generate", "-r", REGISTRY, "--service", PROBE, "--out", file]);
  await eventually(async () => assert.equal((await run()).code, 0), 60_000);
}

async function callWithEachChange(fields, replacements) {
  const changes = fields.flatMap((target) =>
    replacements.map((other) => ({ key: `${target.field} as ${other.name}`, ...target, ...changed(target, other) }))
  );
  const methods = changes.map(({ key, Both }) => [key, { javaName: "inspect", args: [TEXT, Both], returns: TEXT }]);
  await using consumer = await application().use(zookeeper()).registry(REGISTRY).start();
  const probe = await new ReferenceConfig({ interface: defineService(PROBE, Object.fromEntries(methods)) }).get(
    consumer,
  );
  const outcomes = { stopped: 0, held: 0, harmed: [] };
  for (const { key, field, value } of changes) {
    const outcome = await probe[key](field, value).catch((error) => error.message);
    if (/ is stopped, .* field .* in the contract/.test(outcome)) outcomes.stopped++;
    else if (outcome.startsWith("holds ")) outcomes.held++;
    else outcomes.harmed.push(`${key}: ${outcome.slice(0, 200)}`);
  }
  return outcomes;
}

Deno.test("Contracts are checked against Java's published definitions", async (t) => {
  using folder = scratchFolder();
  const { ok } = commands();

  await t.step("on Dubbo 3.3", async (t) => {
    await using _server = await startZooKeeper(2181);
    await using peer = await startProbe("3.3");
    const { contracts: { Probe } } = await generated("3.3", [PROBE]);
    await using direct = await application().start();
    const right = await refer(direct, Probe, peer.url);

    await t.step("contracts from the classes and from the definition agree with both", async () => {
      const [fromCenter, fromClasses] = [`${folder.path}/center.ts`, `${folder.path}/classes.ts`];
      await generateFromCenter(fromCenter);
      await dunnart(["generate", classFolder("3.3"), "--service", PROBE, "--out", fromClasses]);
      for (const args of [[fromCenter, classFolder("3.3")], [fromClasses, "-r", REGISTRY]]) {
        assert.doesNotMatch(await ok(["check", ...args]), /error|not checked/);
      }
    });

    await t.step("a consumer that changes each field's type in turn is stopped, or does no harm", async () => {
      const { stopped, held, harmed } = await callWithEachChange(FIELDS, REPLACEMENTS);
      // A definition does not say what a class implements. Java itself refuses these two.
      assert.deepEqual(harmed.map((line) => line.split(":")[0]), ["comparable as person", "comparable as dog"]);
      assert.doesNotMatch(harmed.join(), /corrupt/);
      assert.ok(stopped > held && held > FIELDS.length, `${stopped} stopped, ${held} held`);
    });

    await t.step("so is a provider that joins it", async () => {
      await using provider = await application("joiner").use(zookeeper()).registry(REGISTRY)
        .metadataReport({ reportDefinition: false }).protocol({ name: "dubbo", port: 0 }).start();
      const handle = REPLACEMENTS.find(({ name }) => name === "timeLocalDateTime");
      for (const target of FIELDS.filter(({ part }) => part === "everything")) {
        const { Both, value } = changed(target, handle);
        const contract = defineService(PROBE, { give: { returns: Both } });
        const service = new ServiceConfig({ interface: contract, ref: { give: () => value }, register: false });
        await service.export(provider);
        const fits = /^(localDateTime|any)Field$/.test(target.field);
        const expected = fits
          ? /^holds LocalDateTime/
          : new RegExp(`^refused .*field ${target.field} of .* in the contract`, "s");
        assert.match(
          await right.fetch(target.field, provider.addresses()[0]).then((text) => text.slice(0, 3000)),
          expected,
        );
        await service.unexport();
      }
    });

    await t.step("the JVM is still running", async () => {
      assert.deepEqual(await right.give(), { holder: null, everything: null });
    });
  });

  await t.step("on Dubbo 3.2, for a provider that registers only its instance", async () => {
    await using _server = await startZooKeeper(2181);
    await using side = await startJavaSide("3.2");
    await using _provider = await side.provider({ registerMode: "instance" });
    await using consumer = await application().use(zookeeper()).registry(REGISTRY).start();
    const wrong = defineService("com.example.DemoService", { sayHello: { args: [TEXT], returns: java.long() } });
    const demo = await new ReferenceConfig({ interface: wrong }).get(consumer);
    const reason = /the result is long in the contract and java\.lang\.String in Java/;
    await eventually(() => assert.rejects(demo.sayHello("Dubbo"), reason), 30_000);
  });

  await t.step("on Dubbo 2.7, whose definitions have another form", async () => {
    await using _server = await startZooKeeper(2181);
    await using _peer = await startProbe("2.7");
    await generateFromCenter(`${folder.path}/old.ts`);
    assert.doesNotMatch(await ok(["check", `${folder.path}/old.ts`, classFolder("2.7")]), /error|not checked/);
    const fields = FIELDS.filter(({ part }) => part === "everything");
    const { stopped, held, harmed } = await callWithEachChange(fields, REPLACEMENTS.slice(-5));
    assert.deepEqual(harmed, []);
    assert.ok(stopped > held && held > 0, `${stopped} stopped, ${held} held`);
  });
});
