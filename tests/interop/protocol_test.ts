import assert from "node:assert/strict";
import { z } from "zod";
import { java } from "../../adapters/java/types/mod.ts";
import { defineService, withOptions } from "../../mod.ts";
import { ADA, PACKAGE, Person } from "../dubbo/model.ts";
import { Calls, TypeScriptCalls } from "../dubbo/services.ts";
import { application, fails, providerOf, refer, type Remote } from "../dubbo/support.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";
import { DUBBO_VERSIONS } from "./support/java.ts";
import { startPeer } from "./support/wire.ts";

const Scenarios = defineService(`${PACKAGE}.Scenarios`, {
  run: { args: [java.string(), java.string()], returns: java.list(java.string()) },
});

const Zod = defineService(Calls.name, {
  greet: { args: [z.string(), z.boolean(), z.array(z.string())], returns: z.string() },
  add: { args: [z.number(), z.number()], returns: z.number() },
  older: { args: [z.object({ name: z.string(), age: z.int() })], returns: z.object({ age: z.int() }) },
  nothing: { args: [], returns: z.string().nullable() },
  sleep: { args: [z.int()], returns: z.int() },
});

const Plain = defineService(Calls.name, { greet: {}, add: {}, older: {}, pick: {}, nothing: {} });

function assertLines(lines: string[], expected: (string | RegExp)[]) {
  assert.equal(lines.length, expected.length);
  expected.forEach((line, i) => typeof line === "string" ? assert.equal(lines[i], line) : assert.match(lines[i], line));
}

async function callJava(t: Deno.TestContext, version: string, url: string) {
  await using consumer = await application().start();
  const calls = await refer(consumer, Calls, url);

  await t.step("each overload can be reached", async () => {
    assert.equal(await calls.pickInt(1), "int 1");
    assert.equal(await calls.pickLong(1n), "long 1");
    assert.equal(await calls.pickDouble(1), "double 1.0");
    assert.equal(await calls.pickString("a"), "String a");
    assert.equal(await calls.pickPair("a", null), "pair a null");
  });

  await t.step("a long can be passed straight back", async () => {
    assert.equal(await calls.add(await calls.add(2n ** 53n, 1), 2), 2n ** 53n + 3n);
  });

  await t.step("contracts with no Java types work, or name the helpers", async () => {
    const [zod, plain] = [await refer(consumer, Zod, url), await refer(consumer, Plain, url)];
    for (const proxy of [zod, plain]) {
      assert.equal(await proxy.greet("Ada", true, ["Dr"]), "Dr Ada!");
      assert.equal(await proxy.nothing(), null);
    }
    assert.equal(await zod.sleep(1), 1);
    assert.equal(await plain.add(40n, 2), 42n);
    assert.deepEqual(await Promise.all([1, 1n, 1.5].map((n) => plain.pick(n))), ["int 1", "long 1", "double 1.5"]);
    assert.deepEqual(await plain.older(await calls.older(ADA).then((p) => ({ ...p, $class: Person.className }))), {
      ...ADA,
      age: 38,
    });
    const message = /add\(double, double\).* a guess.*java\.long\(\)/;
    await fails(zod.add(1, 2), { code: "not_found", neverRan: true, message });
    await fails(plain.older(ADA), { code: "not_found", message: /older\(java\.util\.Map\).*java\.object/ });
  });

  await t.step("attachments travel both ways, apart from the result", async () => {
    let replied;
    const options = { attachments: { tenant: "租户" }, onReplyAttachments: (sent: unknown) => replied = sent };
    const seen = await withOptions(calls, options).context();
    assert.equal(seen.tenant, "租户");
    assert.equal(seen.application, "typescript-peer");
    assert.deepEqual(replied, { "served-by": "java" });
    await fails(withOptions(calls, options).fail("jdk"), { code: "application" });
    assert.deepEqual(replied, { failed: "jdk" });
  });

  await t.step("exceptions keep their class, message and fields, and lose their stack", async () => {
    await fails(calls.fail("declared"), {
      code: "application",
      name: `${PACKAGE}.Model$OrderException`,
      message: "out of stock",
      applicationCode: 42,
      data: { code: 42, order: "A-1" },
      neverRan: false,
    });
    await fails(calls.fail("jdk"), { name: "java.lang.IllegalArgumentException", message: "bad 参数" });
    await fails(calls.fail("foreign"), { name: "io.netty.channel.ChannelException", message: "two\nlines" });
    // Only 3.3 applies its class check to the exceptions that it writes.
    await fails(
      calls.fail("unlisted"),
      version === "3.3"
        ? { code: "serialization", neverRan: false, message: /ArithmeticException/ }
        : { code: "application", name: "java.lang.ArithmeticException" },
    );
  });

  await t.step("refusals are told apart, and leak no token", async () => {
    const call = async (settings: object) => (await refer(consumer, Calls, url, settings)).add(1n, 1);
    await fails(call({ version: "9" }), { code: "not_found", neverRan: true, message: /Calls:9\.add\(long, int\)/ });
    const errors = [
      await fails(call({ group: "other", token: "sesame" }), { code: "not_found", neverRan: true }),
      await fails(call({ group: "guarded", token: "sesame" }), { code: "unauthorized", neverRan: true }),
    ];
    const guarded = await refer(consumer, Calls, url, { group: "guarded", token: "open-sesame" });
    const both = await Promise.allSettled([guarded.sleep(2000), guarded.sleep(2000)]);
    const refused = both.find((outcome) => outcome.status === "rejected")!;
    assert(both.some((outcome) => outcome.status === "fulfilled"));
    errors.push(await fails(Promise.reject(refused.reason), { code: "limit_exceeded", neverRan: true }));
    for (const { message } of errors) assert.doesNotMatch(message, /sesame|\tat /);
  });

  await t.step("one-way calls and $echo", async () => {
    assert.equal(await calls.note("from TypeScript"), undefined);
    await eventually(async () => assert.deepEqual(await calls.notes(), ["from TypeScript"]));
    assert.deepEqual(await calls.$echo({ a: [1n, "b"] }), { a: [1n, "b"] });
  });

  await t.step("generic calls", async () => {
    const generic = await refer(consumer, Calls.name, url, { generic: true });
    assert.equal(await generic.$invoke("add", [40, 2]), 42n);
    assert.equal(await generic.$invoke("pick", ["long"], ["9007199254740993"]), "long 9007199254740993");
    assert.deepEqual(await generic.$invoke("older", [ADA]), { ...ADA, age: 37, class: Person.className });
    assert.equal(await generic.$echo("ping"), "ping");
    await fails(generic.$invoke("pick", [1]), { code: "invalid_argument", neverRan: true, message: /parameter types/ });
    await fails(generic.$invoke("absent", []), { code: "not_found", neverRan: true });
    await fails(generic.$invoke("fail", ["jdk"]), { name: "java.lang.IllegalArgumentException", message: "bad 参数" });
  });

  await t.step("payload limits, timeouts and cancelling cost only their own call", async () => {
    const { address } = await calls.context();
    await fails(calls.bytes(9 * 2 ** 20), { code: "too_large", neverRan: false });
    await fails(calls.measure(new Uint8Array(9 * 2 ** 20)), { code: "too_large", neverRan: true });
    await fails(withOptions(calls, { timeout: 50 }).sleep(1000), { code: "timeout" });
    const abort = new AbortController();
    const cancelled = withOptions(calls, { signal: abort.signal }).sleep(1000);
    abort.abort();
    await fails(cancelled, { code: "cancelled" });
    assert.equal(await calls.measure(new Uint8Array(7 * 2 ** 20)), 7 * 2 ** 20);
    assert.equal((await calls.context()).address, address);
  });

  await t.step("Java answers the heartbeats of an idle connection", async () => {
    const idle = await refer(consumer, Calls, url, { heartbeat: 1000, connections: 1 });
    const { address } = await idle.context();
    await sleep(4000);
    assert.equal((await idle.context()).address, address);
  });
}

async function serveJava(t: Deno.TestContext, scenarios: Remote, javaUrl: string) {
  const served = new TypeScriptCalls();
  await using provider = await providerOf(Calls, served, { payload: 100_000 })
    .service({ interface: Calls, ref: served, group: "guarded", token: "open-sesame" })
    .start();
  const run = (scenario: string, url = provider.addresses()[0]) => scenarios.run(scenario, url);

  await t.step("Java reaches each overload", async () => {
    assertLines(await run("overloads"), ["int 1", "long 1", "double 1.5", "String a", "pair a null"]);
  });

  await t.step("Java calls contracts that declare no Java types", async () => {
    for (const contract of [Calls, Zod, Plain]) {
      const add = (a: number | bigint, b: number) => Number(a) + b;
      await using other = await providerOf(contract, { ...served, add, pick() {}, context() {}, fail() {}, sleep() {} })
        .start();
      assertLines(await run("plain", other.addresses()[0]), ["Dr Ada!", "42", "37", "null"]);
    }
  });

  await t.step("Java's attachments and timeout arrive, and it reads the reply's", async () => {
    // Java passes on the attachments of the call that it is serving, and `input` is that call's size.
    const seen = /^\{address=127\.0\.0\.1:\d+, application=java-peer, count=7, input=\d+, seconds=60, tenant=a\}$/;
    assertLines(await run("context"), [seen, "typescript"]);
  });

  await t.step("Java catches errors under its strict class check", async () => {
    assertLines(await run("exceptions"), [
      "RuntimeException: it broke",
      "plain",
      "RuntimeException: QuotaError: over quota",
      "IllegalArgumentException: bad 参数",
      "OrderException 42 A-1: out of stock",
    ]);
  });

  await t.step("Java is told why a call was refused, and its next call works", async () => {
    assertLines(await run("refusals"), [
      /^RpcException.*expected a string, got null/s,
      /^RpcException.*Calls:9/s,
      /^RpcException.*over the limit of 100000/s,
      /^RpcException.*over the limit of 100000/s,
      "2",
    ]);
    assertLines(await run("token"), [/^RpcException.*token/s, "2"]);
  });

  await t.step("Java's one-way calls, $echo and $invoke", async () => {
    await run("oneway");
    await eventually(() => assert.deepEqual(served.noted, ["from Java"]));
    assertLines(await run("echo"), ["ping", "5"]);
    assertLines(await run("generic"), [
      "long 1",
      "42",
      `{active=true, age=37, class=${Person.className}, id=1, name=Ada, score=1.0}`,
      "null",
      "GenericException QuotaError: over quota",
    ]);
  });

  await t.step("a Java consumer that prefers fastjson2 is told what to change", async () => {
    const lines = await run("add", `${provider.addresses()[0]}?prefer.serialization=fastjson2`);
    assertLines(lines, [/not fastjson2.*prefer-serialization to hessian2/s]);
  });

  await t.step("an idle Java consumer's connection lives on heartbeats, whichever side sends them", async () => {
    await using patient = await providerOf(Calls, served).start();
    await using eager = await providerOf(Calls, served, { heartbeat: 1000 }).start();
    const urls = [`${patient.addresses()[0]}?heartbeat=1000`, eager.addresses()[0]];
    for (const [before, after] of await Promise.all(urls.map((url) => run("idle", url)))) {
      assert.match(before, /^127/);
      assert.equal(after, before);
    }
  });

  await t.step("a TypeScript provider stops under a Java consumer's load, and no call fails", async () => {
    const leaving = new TypeScriptCalls();
    await using stopping = await providerOf(Calls, leaving).start();
    const load = run("load", `${stopping.addresses()[0]};${javaUrl}`);
    await eventually(() => leaving.slept > 200, 60_000);
    const began = Date.now();
    await stopping.stop();
    assert(Date.now() - began < 30_000, "the stop ran into shutwait");
    await sleep(300);
    await run("stop load");
    assert.deepEqual(await load, []);
  });
}

for (const version of DUBBO_VERSIONS) {
  Deno.test(`Dubbo ${version}: the dubbo protocol in both directions`, async (t) => {
    const port = freePort();
    const url = `dubbo://127.0.0.1:${port}`;
    await using peer = startPeer(version, "CallsPeer", { args: [`${port}`] });
    await peer.waitFor(/^ready/m);
    await callJava(t, version, url);
    await using consumer = await application().start();
    await serveJava(t, await refer(consumer, Scenarios, url), url);

    await t.step("a Java provider stops under load, and no call fails", async () => {
      await using staying = await providerOf(Calls, new TypeScriptCalls()).start();
      const calls = await refer(consumer, Calls, `${url};${staying.addresses()[0]}`);
      let [done, loading] = [0, true];
      const load = Promise.all(Array.from({ length: 8 }, async () => {
        for (; loading; done++) await calls.sleep(5);
      }));
      await Promise.race([load, eventually(() => done > 200, 60_000)]);
      peer.kill("SIGTERM");
      await Promise.race([load, peer.exited]).finally(() => loading = false);
      await load;
    });
  });
}

Deno.test("A Java provider that refuses Hessian 2 gets an error that names its setting", async () => {
  const port = freePort();
  const properties = { "DUBBO_DEFAULT_SERIALIZATION": "fastjson2", "dubbo.protocol.prefer-serialization": "fastjson2" };
  await using peer = startPeer("3.3", "CallsPeer", { args: [`${port}`], properties });
  await peer.waitFor(/^ready/m);
  await using consumer = await application().start();
  const calls = await refer(consumer, Calls, `dubbo://127.0.0.1:${port}`);
  await fails(calls.add(1n, 1), { neverRan: true, message: /Unexpected serialization id.*prefer-serialization/ });
  await peer.waitFor(/Unexpected serialization id/);
});
