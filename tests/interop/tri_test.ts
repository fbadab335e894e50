import assert from "node:assert/strict";
import { Fastjson2Parser } from "../../adapters/java/fastjson2/parser.ts";
import { contractV1 } from "../../adapters/java/discovery/metadata_service.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { triple } from "../../adapters/transport/triple/mod.ts";
import { Bootstrap, defineService, ReferenceConfig, withOptions } from "../../mod.ts";
import { fails, type Remote } from "../dubbo/support.ts";
import { goldenFile, parseGolden, readGolden } from "../fastjson2/golden.ts";
import { eventually, freePort } from "../support/wait.ts";
import { generated } from "./support/generated.ts";
import { DUBBO_VERSIONS, startJava } from "./support/java.ts";
import { startZooKeeper } from "./support/zookeeper.ts";
import { CALLING_JAVA, SERVING_JAVA } from "./tri/calls.ts";
import { startTriPeer, TRI } from "./tri/peer.ts";
import { implementation, NO_FUNDS, order, Texts } from "./tri/services.ts";

const ORDERS = `${TRI}.Orders`;
const LEVELS = { instance: "FORCE_APPLICATION", interface: "FORCE_INTERFACE" } as const;

function application(name: string, registry: string, settings = {}, options = {}): Bootstrap {
  return new Bootstrap().use(triple(options), zookeeper())
    .logger({ debug() {}, info() {}, warn() {}, error() {} })
    .application({ name, ...settings }).registry(registry)
    .consumer({ version: "1.0.0", timeout: 30_000, connectTimeout: 30_000, retries: 0, scope: "remote" });
}

function refer(consumer: Bootstrap, contract: unknown, settings = {}): Promise<Remote> {
  return new ReferenceConfig({ interface: contract, ...settings } as never).get(consumer) as Promise<Remote>;
}

Deno.test("Triple with Java, through ZooKeeper", async (t) => {
  await using server = await startZooKeeper();
  for (const version of DUBBO_VERSIONS) {
    await t.step(`Dubbo ${version}`, (t) => withJava(t, version, `${server.address}?group=dubbo-${version}`));
  }
});

async function withJava(t: Deno.TestContext, version, address: string) {
  await using peer = await startTriPeer(version, { "dubbo.application.onlyUseMetadataV2": true });
  const { contracts: { Orders }, problems } = await generated(version, [ORDERS]);
  assert.deepEqual(problems, []);
  // Each use has a group of its own, so that no other's provider is found.
  const placeFor = (use: string) => ({ name: `${use}-${version}`, group: `${use}-${version}`, registry: address });
  const provider = ({ name, group }, registerMode, ref = implementation()) =>
    application(`our-${name}`, address, { registerMode }).protocol({ name: "tri", host: "127.0.0.1", port: 0 })
      .provider({ version: "1.0.0", group })
      .service({ interface: Orders, ref }).service({ interface: Texts, ref }).start();

  const [javaPlace, port] = [placeFor("java"), freePort()];
  const { group } = javaPlace;
  await peer.provider({ ...javaPlace, port });

  for (const [level, migrationStep] of Object.entries(LEVELS)) {
    // At the first level each call is also compressed.
    const options = level === "instance" ? { compression: "gzip" } : {};
    await using consumer = await application("consumer", address, { migrationStep }, options).start();
    const proxies = {
      orders: await refer(consumer, Orders, { group }),
      texts: await refer(consumer, Texts, { group }),
      generic: await refer(consumer, ORDERS, { group, generic: true }),
    };
    for (const [name, check] of Object.entries(CALLING_JAVA)) {
      await t.step(`calling Java, found by ${level}: ${name}`, () => check(proxies));
    }

    const [place, runs] = [placeFor(level), {}];
    await using _provider = await provider(place, level, implementation(runs));
    const call = await peer.consumer({ ...place, migrationStep });
    for (const [name, check] of Object.entries(SERVING_JAVA).slice(0, level === "instance" ? undefined : 1)) {
      await t.step(`serving Java, found by ${level}: ${name}`, () => check(call, runs));
    }
  }

  await using consumer = await application("consumer", address).start();
  const orders = await refer(consumer, Orders, { group });

  await t.step("Java's metadata was read in the only version that it has: 2 from Dubbo 3.3, and 1 before", async () => {
    const first = await refer(consumer, contractV1(), { group: javaPlace.name, url: `tri://127.0.0.1:${port}` });
    const outcome = await first.getMetadataInfo("unknown").catch(({ code }) => code);
    assert.equal(outcome === null ? "version 1" : "no version 1", version === "3.2" ? "version 1" : "no version 1");
  });

  await t.step("what Java lacks is not found, and never ran", async () => {
    const url = `tri://127.0.0.1:${port}`;
    const methods = { gone: { args: [java.int()], returns: java.int() } };
    for (const name of [ORDERS, `${TRI}.Gone`]) {
      await using direct = await application("direct", "N/A").start();
      const proxy = await refer(direct, defineService(name, methods), { group, url });
      await fails(proxy.gone(1), { code: "not_found", neverRan: true });
    }
  });

  await t.step("a caller in fastjson2 changes none of our results", async () => {
    const call = await peer.consumer({
      name: `mixed-${version}`,
      group,
      url: `tri://127.0.0.1:${port}?serialization=fastjson2&prefer.serialization=fastjson2`,
    });
    const { value } = Fastjson2Parser.prototype;
    let read = 0;
    Fastjson2Parser.prototype.value = function (depth) {
      read++;
      return value.call(this, depth);
    };
    try {
      // Java remembers the last request's serialization, so its call must come between ours and our reply.
      for (let round = 0; round < 100 && read < 3; round++) {
        const slow = orders.slowly(round % 2 ? -100 : 100).catch((error) => error);
        await call("slowly", 0);
        const got = await slow;
        if (round % 2) assert.deepEqual([got.name, got.message, got.data], [NO_FUNDS, "too little", { missing: 2n }]);
        else assert.deepEqual(got, order(100n));
      }
    } finally {
      Fastjson2Parser.prototype.value = value;
    }
    assert(read >= 3, "Java never answered us in fastjson2");
  });

  await t.step("a burst of timeouts costs no other call its connection", async () => {
    const stop = new AbortController();
    const open = withOptions(orders, { signal: stop.signal }).list(0);
    await open.next();
    let outcome = "open";
    open.next().then(() => outcome = "ended", (error) => outcome = error.message);
    const hasty = withOptions(orders, { timeout: 20 });
    const codes = new Set();
    for (let i = 0; i < 12; i++) {
      const calls = Array.from({ length: 50 }, () => hasty.sleep(100));
      await Promise.all(calls.map((call) => call.catch(({ code }) => codes.add(code))));
    }
    assert(codes.has("timeout"));
    assert.deepEqual([...codes].filter((code) => code !== "timeout" && code !== "limit_exceeded"), []);
    await eventually(async () => await orders.sleep(0) === 0);
    assert.equal(outcome, "open");
    stop.abort();
  });

  await t.step("the contract check stops a method whose types differ from Java's", async () => {
    const Wrong = defineService(ORDERS, {
      find: { args: [java.long()], returns: java.object(`${ORDERS}$Order`, { id: java.date() }) },
      cancelled: { args: [], returns: java.int() },
    });
    await using checked = await application("checked", address).metadataReport(address).start();
    const proxy = await refer(checked, Wrong, { group });
    await fails(proxy.find(1n), { code: "serialization", neverRan: true, message: /field id/ });
    assert.equal(typeof await proxy.cancelled(), "number");

    const ref = { find: () => ({ id: new Date() }), cancelled: () => 0 };
    await using wrong = await application("wrong", address).metadataReport(address)
      .protocol({ name: "tri", host: "127.0.0.1", port: 0 })
      .service({ interface: Wrong, ref, version: "1.0.0", group, register: false }).start();
    const call = await peer.consumer({ name: `checked-${version}`, group, url: wrong.addresses()[0] });
    assert.match(await call("find", 1), /^RpcException: .*field id/s);
  });

  await t.step("a rolling restart under a Java consumer that never retries fails no call", async () => {
    const place = placeFor("rolling");
    await using running = new AsyncDisposableStack();
    const start = async () => {
      const runs = { sleep: 0 };
      return { runs, application: running.use(await provider(place, "all", implementation(runs))) };
    };
    const old = [await start(), await start()];
    const call = await peer.consumer({ ...place, retries: 0 });
    await call("startLoad");
    // The new ones come first: Dubbo 3.2 can overlook one that joins just after another has left, until the next change.
    const fresh = [await start(), await start()];
    await eventually(() => [...old, ...fresh].every(({ runs }) => runs.sleep > 20), 60_000);
    for (const [index, { application }] of old.entries()) {
      const next = fresh[index];
      await application.stop();
      const served = next.runs.sleep;
      await eventually(() => next.runs.sleep > served + 50, 60_000);
    }
    assert.equal(await call("stopLoad"), "0 failed");
  });
}

for (const version of DUBBO_VERSIONS) {
  Deno.test(`Dubbo ${version}: the fastjson2 samples are what Java writes (UPDATE_GOLDEN=1 rewrites them)`, async () => {
    await using peer = startJava(version, `${TRI}.Fastjson2Golden`);
    const { code, stdout, stderr } = await peer.exited;
    assert.equal(code, 0, stderr);
    if (Deno.env.get("UPDATE_GOLDEN")) await Deno.writeTextFile(goldenFile(version), stdout);
    const written = (samples) => [...samples].map(([name, { fastjson2 }]) => [name, fastjson2]);
    assert.deepEqual(written(parseGolden(stdout)), written(readGolden(version)));
  });
}
