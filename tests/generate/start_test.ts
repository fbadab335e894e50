/** The comparison at start. A provider of ours that names a release of Dubbo stands in for Java's. */
import assert from "node:assert/strict";
import { defineService } from "../../mod.ts";
import { contractCheck } from "../../adapters/java/check/feature.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { serviceId } from "../../src/adapter.ts";
import { app, failure } from "../support/apps.ts";
import { fakeAdapter, FakeBackend } from "../support/fake_backend.ts";
import { eventually } from "../support/wait.ts";
import { definitionText } from "./support.ts";

function contractWith(born, more = {}) {
  const User = java.object("a.Model$User", { born, ...more });
  return defineService("a.Users", {
    save: { args: [User] },
    find: { args: [java.long()], returns: User },
    count: { args: [], returns: java.int() },
  });
}

const RIGHT = contractWith(java.date());
const WRONG = contractWith(java.localDateTime());
const BORN = { born: "java.util.Date" };
const NOON = { born: "2024-02-29T12:00" };
const REASON =
  /a\.Users\.\w+ is stopped.*field born of a\.Model\$User is java\.time\.LocalDateTime in the contract and java\.util\.Date in Java/;

class Estate extends FakeBackend {
  texts = [];
  readings = 0;
  read = () => Promise.resolve(this.texts);
  /** The application of each provider whose `save` has run. */
  saved = [];
  logged = [];
  #running = new AsyncDisposableStack();

  metadataCenter() {
    return { ...super.metadataCenter(), findForeign: () => (this.readings++, this.read()) };
  }

  app(name) {
    return this.#running.use(app(this.logged).use(dubbo(), fakeAdapter({ estate: this })).application(name));
  }

  provider(name, contract, { parameters, protocol = "dubbo", checkContracts } = {}) {
    const ref = { save: () => void this.saved.push(name), find: () => NOON, count: () => 1 };
    return this.app(name).registry("fake://estate").metadataReport({ checkContracts })
      .protocol({ name: protocol, port: 0 }).service({ interface: contract, ref, parameters }).start();
  }

  java(name = "java-users", contract = RIGHT) {
    return this.provider(name, contract, { parameters: { release: "3.3.7" }, checkContracts: false });
  }

  async consumer(contract, { checkContracts, ...reference } = {}) {
    const started = await this.app("buyer").registry("fake://estate").metadataReport({ checkContracts })
      .reference({ interface: contract, ...reference }).start();
    return started.getCache().get(contract);
  }

  /** A consumer that checks nothing, as Java's do. */
  caller(provider) {
    return this.consumer(WRONG, { url: provider.addresses()[0], checkContracts: false });
  }

  said(level) {
    return this.logged.filter((entry) => entry.level === level && /Java/.test(entry.message)).map(({ message }) =>
      message
    ).join("\n");
  }

  [Symbol.asyncDispose]() {
    return this.#running.disposeAsync();
  }
}

Deno.test("A consumer stops only the methods that differ, before anything is sent, and says so at start", async () => {
  await using estate = new Estate();
  estate.texts = ["not JSON", definitionText({ fields: BORN })];
  const provider = await estate.java();
  for (const url of [undefined, provider.addresses()[0]]) {
    estate.logged.length = 0;
    const users = await estate.consumer(WRONG, { url });
    assert.match(
      estate.said("error"),
      /^A method is stopped.*field born of a\.Model\$User is java\.time\.LocalDateTime/,
    );
    assert.equal((await failure(users.save(NOON), "serialization", REASON)).neverRan, true);
    await failure(users.find(1n), "serialization", REASON);
    assert.equal(await users.count(), 1);
  }
  assert.deepEqual(estate.saved, []);
});

Deno.test("A right contract is called in silence, and a harmless difference warns once", async () => {
  await using estate = new Estate();
  estate.texts = [definitionText({ fields: BORN })];
  await estate.java();
  await (await estate.consumer(RIGHT)).save({ born: new Date() });
  assert.equal(estate.said("warn") + estate.said("error"), "");
  await (await estate.consumer(contractWith(java.date(), { nickname: java.string() }))).save({
    born: new Date(),
    nickname: "",
  });
  assert.match(estate.said("warn"), /^A contract differs from Java's: field nickname .* Java has no such field$/);
  assert.equal(estate.saved.length, 2);
});

Deno.test("Definitions of other versions, and of applications that have gone, stop nothing", async () => {
  await using estate = new Estate();
  estate.texts = [
    definitionText({ fields: BORN, application: "gone" }),
    definitionText({ fields: BORN, version: "0.9" }),
  ];
  const provider = await estate.java("java-users", WRONG);
  await (await estate.consumer(WRONG)).save(NOON);
  await (await estate.consumer(WRONG, { url: provider.addresses()[0] })).save(NOON);
  await (await estate.caller(await estate.provider("ours", WRONG))).save(NOON);
  assert.deepEqual(estate.saved, ["java-users", "java-users", "ours"]);
  assert.equal(estate.said("error"), "");
});

Deno.test("A Java provider that comes later gets no stopped method, while other providers still do", async () => {
  await using estate = new Estate();
  // It has the Java application's name, as when a service is being moved over.
  const ours = await estate.provider("java-users", WRONG, { checkContracts: false });
  const users = await estate.consumer(WRONG, { loadbalance: "roundrobin" });
  assert.equal(estate.readings, 0);
  estate.texts = [definitionText({ fields: BORN })];
  await estate.java();
  await eventually(() => estate.said("error") !== "");
  for (let i = 0; i < 6; i++) await users.save(NOON);
  await ours.stop();
  await eventually(() => failure(users.save(NOON), "serialization", REASON));
});

Deno.test("A definition that is stored after its provider is listed is found, and so is its correction", async () => {
  await using estate = new Estate();
  await estate.java("java-users", WRONG);
  const users = await estate.consumer(WRONG);
  estate.texts = [definitionText({ fields: BORN })];
  await eventually(() => failure(users.save(NOON), "serialization", REASON));
  estate.texts = [definitionText({ fields: { born: "java.time.LocalDateTime" } })];
  await estate.java("java-users", WRONG);
  await eventually(() => users.save(NOON).then(() => true));
});

Deno.test("A metadata centre that fails is a warning, and what was known stays in force", async () => {
  await using estate = new Estate();
  estate.texts = [definitionText({ fields: BORN })];
  const first = await estate.java();
  const wrong = await estate.consumer(WRONG);
  estate.read = () => Promise.reject(new Error("no answer"));
  await (await estate.consumer(RIGHT)).save({ born: new Date() });
  assert.match(estate.said("warn"), /^Cannot read Java's definitions/);
  await estate.java();
  await first.stop();
  await eventually(async () => await wrong.count() === 1);
  await failure(wrong.save(NOON), "serialization", REASON);
});

Deno.test("A metadata centre that never answers delays the start, and does not fail it", async () => {
  await using estate = new Estate();
  await estate.java();
  estate.read = () => new Promise(() => {});
  assert.equal(await (await estate.consumer(RIGHT)).count(), 1);
});

Deno.test("A provider that joins Java ones refuses a differing method, on Java's protocols only", async () => {
  await using estate = new Estate();
  estate.texts = [definitionText({ fields: BORN })];
  const theirs = await estate.java();
  const joined = await estate.provider("ours", WRONG);
  assert.match(estate.said("error"), /field born/);
  await theirs.stop();
  const caller = await estate.caller(joined);
  await failure(caller.find(1n), "serialization", REASON);
  assert.equal(await caller.count(), 1);
  assert.deepEqual(
    await (await estate.caller(await estate.provider("java-users", WRONG, { protocol: "tcp" }))).find(1n),
    NOON,
  );
});

Deno.test("A definition left under this application's own name warns, and stops nothing", async () => {
  await using estate = new Estate();
  estate.texts = [definitionText({ fields: BORN })];
  const caller = await estate.caller(await estate.provider("java-users", WRONG));
  assert.deepEqual(await caller.find(1n), NOON);
  assert.match(estate.said("warn"), /not running: field born/);
  assert.equal(estate.said("error"), "");
});

Deno.test("A provider that started first is checked once a Java one has joined it", async () => {
  await using estate = new Estate();
  const caller = await estate.caller(await estate.provider("ours", WRONG));
  assert.deepEqual(await caller.find(1n), NOON);
  estate.texts = [definitionText({ fields: BORN })];
  await estate.java();
  await eventually(() => failure(caller.find(1n), "serialization", REASON));
});

Deno.test("Only a new connection waits for a fresh reading, although on tri each call has a peer of its own", async () => {
  let readings = 0;
  const service = serviceId(RIGHT.name);
  const feature = contractCheck({
    config: {},
    metadataCenter: { findForeign: () => (readings++, Promise.resolve([])) },
    protocols: new Map([["tri", { visibleToJava: true }]]),
    services: [{ id: service, records: [{ address: { protocol: "tri" } }] }],
  });
  using cleanup = new DisposableStack();
  cleanup.defer(() => feature.close());
  await feature.exported(service, [...RIGHT.methods.values()]);
  const stage = feature.intercept({ side: "provider", service, method: RIGHT.methods.get("count") }, () => 1);
  const callFrom = (address) => stage({ peer: { protocol: "tri", address } });
  await callFrom("127.0.0.1:1");

  const later = performance.now() + 5000;
  performance.now = () => later;
  cleanup.defer(() => delete performance.now);
  await callFrom("127.0.0.1:1");
  assert.equal(readings, 1);
  await callFrom("127.0.0.1:2");
  assert.equal(readings, 2);
});
