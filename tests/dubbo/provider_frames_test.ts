import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { FrameReader } from "../../adapters/transport/dubbo/frame.ts";
import { deferred } from "../../src/util/deferred.ts";
import { holds } from "../support/property.ts";
import { eventually, sleep } from "../support/wait.ts";
import { fromHex } from "./golden.ts";
import { CALL, frame, HEARTBEAT, NULL, RawPeer, values } from "./raw.ts";
import { Calls, TypeScriptCalls } from "./services.ts";
import { pair, providerOf } from "./support.ts";

const request = (method: string, descriptor: string, ...args: unknown[]) =>
  values("2.0.2", Calls.name, "1.0.0", method, descriptor, ...args, {});
const ADD = request("add", "JI", 40n, 2);
const SUM = values(4, 42n, { dubbo: "2.0.2" });

Deno.test("Splitting dubbo frames anywhere changes nothing", async () => {
  const bodies = fc.array(fc.uint8Array({ maxLength: 60, size: "max" }), { minLength: 1 });
  await holds(
    fc.property(bodies, fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 }), (sent, sizes) => {
      const stream = Buffer.concat(sent.map((body, i) => frame(CALL, BigInt(-i), body)));
      const read: unknown[] = [];
      const reader = new FrameReader(40, {
        frame: ({ low, bytes, start, length }) => read.push([low, bytes.slice(start, start + length)]),
        oversized: ({ low }) => read.push([low]),
      });
      for (let at = 0, i = 0; at < stream.length; i++) {
        const chunk = new Uint8Array(stream.subarray(at, at += sizes[i % sizes.length]));
        reader.push(chunk);
        chunk.fill(0);
      }
      assert.deepEqual(read, sent.map((body, i) => body.length > 40 ? [-i | 0] : [-i | 0, body]));
    }),
    300,
  );
});

Deno.test("A dubbo provider mirrors any 64-bit id, and a heartbeat in any serialization", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls()).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  for (const id of [0n, -1n, 2n ** 53n + 1n, -(2n ** 63n)]) {
    assert.deepEqual(await peer.ask(frame(HEARTBEAT, id, NULL)), {
      flags: 0x22,
      status: 20,
      id,
      body: Buffer.from(NULL),
    });
    assert.deepEqual(await peer.ask(frame(CALL, id, ADD)), { flags: 2, status: 20, id, body: SUM });
  }
  const body = Buffer.from("00000001af", "hex");
  assert.deepEqual(await peer.ask(frame(0xf7, 1n, body)), { flags: 0x37, status: 20, id: 1n, body });
});

Deno.test("A caller too old for reply attachments gets none", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls()).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  const old = values("2.5.3", Calls.name, "1.0.0", "add", "JI", 40n, 2, null);
  assert.deepEqual((await peer.ask(frame(CALL, 1n, old))).body, values(1, 42n));
});

Deno.test("A request that cannot be read gets an error status, and the connection goes on", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls(), { payload: 50_000 }).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  const generic = (...args: unknown[]) =>
    values(
      "2.0.2",
      Calls.name,
      "1.0.0",
      "$invoke",
      "Ljava/lang/String;[Ljava/lang/String;[Ljava/lang/Object;",
      ...args,
    );
  const cases: [Buffer, number, RegExp][] = [
    [frame(0xd7, 1n, ADD), 25, /not fastjson2.*prefer-serialization/],
    [frame(CALL, 1n, ADD.subarray(0, -1)), 25, /ends too soon/],
    [frame(CALL, 1n, request("add", "J?")), 25, /JVM descriptor/],
    [frame(CALL, 1n, request("add", "I".repeat(256))), 25, /JVM descriptor/],
    [frame(CALL, 1n, request("toString", "")), 60, /no method/],
    [frame(CALL, 1n, generic("add", ["long"], [1, 2], {})), 40, /1 parameter types for 2/],
    [frame(CALL, 1n, generic("add", null, [1, 2], { generic: "nativejava" })), 25, /generic=/],
  ];
  for (const [bytes, status, message] of cases) {
    const reply = await peer.ask(bytes);
    assert.deepEqual([reply.flags, reply.status], [2, status]);
    assert.match(reply.body.toString(), message);
  }
  const refused = await peer.ask(frame(CALL, 2n, new Uint8Array(0), 0, 60_000));
  assert.match(refused.body.toString(), /60000 bytes is over the limit/);
  peer.socket.write(new Uint8Array(60_000));
  assert.deepEqual((await peer.ask(frame(CALL, 3n, ADD))).body, SUM);
});

Deno.test("Every damaged request is answered", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls()).start();
  let answered = deferred<bigint>();
  await using peer = await RawPeer.connect(provider.addresses()[0], ({ id }) => answered.resolve(id));
  const original = request("greet", "Ljava/lang/String;ZLjava/util/List;", "Ada", true, ["Dr"]);
  const edits = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), { maxLength: 3 });
  await holds(
    fc.asyncProperty(edits, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), async (changes, id) => {
      const body = Buffer.from(original);
      for (const [at, byte] of changes) body[at] = byte;
      answered = deferred();
      peer.socket.write(frame(CALL, id, body));
      assert.equal(await answered.promise, id);
    }),
    300,
  );
});

Deno.test("A malformed dubbo frame costs only its own connection", async () => {
  await using both = await pair(Calls, new TypeScriptCalls());
  const malformed = [
    Buffer.from("ls\r\n"),
    frame(CALL, 1n, ADD, 0, -1),
    frame(HEARTBEAT, 1n, new Uint8Array(16)),
    frame(2, 1n, SUM, 20),
  ];
  for (const bytes of malformed) {
    await using peer = await RawPeer.connect(both.url);
    peer.socket.write(bytes);
    await eventually(() => peer.closed);
    assert.equal(await both.proxy.add(1n, 1), 2n);
  }
});

Deno.test("A dubbo provider probes a silent consumer, then drops it", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls(), { heartbeat: 200 }).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  const { flags, body } = await peer.next();
  assert.deepEqual([flags, body], [HEARTBEAT, Buffer.from(NULL)]);
  await eventually(() => peer.closed);
});

Deno.test("A dubbo consumer that never reads is no longer read from, until it does", async () => {
  const served = new TypeScriptCalls();
  const [total, result] = [2000, new Uint8Array(20_000)];
  let ran = 0, answered = 0;
  served.bytes = () => (ran++, result);
  await using provider = await providerOf(Calls, served).start();
  await using peer = await RawPeer.connect(provider.addresses()[0], () => answered++);
  peer.socket.pause();
  const padded = values("2.0.2", Calls.name, "1.0.0", "bytes", "I", 1, { padding: "x".repeat(4000) });
  for (let i = 1; i <= total; i++) peer.socket.write(frame(CALL, BigInt(i), padded));
  await eventually(async () => {
    const before = ran;
    await sleep(300);
    return ran > 0 && ran === before;
  });
  assert(ran < total * 0.75, `${ran} calls ran`);
  peer.socket.resume();
  await eventually(() => answered === total, 60_000);
});

Deno.test("The arguments that one dubbo connection's calls hold are limited", async () => {
  const release = deferred<number>();
  const served = Object.assign(new TypeScriptCalls(), { measure: () => release.promise });
  await using provider = await providerOf(Calls, served, { payload: 2 ** 21 }).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  const large = request("measure", "[B", new Uint8Array(2 ** 20));
  for (let i = 1n; i <= 40n; i++) peer.socket.write(frame(CALL, i, large));
  const refused = await peer.next().finally(() => release.resolve(0));
  assert.equal(refused.status, 100);
});

Deno.test("A dubbo connection whose authentication hangs is closed after handshakeTimeout", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls(), { handshakeTimeout: 100 })
    .authenticate({ connection: () => new Promise(() => {}) }).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  assert.match((await peer.ask(frame(CALL, 1n, ADD))).body.toString(), /Authentication took over 100 ms/);
  await eventually(() => peer.closed);
});

Deno.test("A stopping dubbo provider says so, and serves a consumer that has not heard yet", async () => {
  await using provider = await providerOf(Calls, new TypeScriptCalls()).start();
  await using peer = await RawPeer.connect(provider.addresses()[0]);
  await peer.ask(frame(HEARTBEAT, 1n, NULL));
  const stopped = provider.stop();
  const [readOnly, probe] = [await peer.next(), await peer.next()];
  assert.deepEqual([readOnly.flags, new Uint8Array(readOnly.body)], [0xa2, fromHex("0152")]);
  await sleep(700);
  assert.deepEqual((await peer.ask(frame(CALL, 2n, ADD))).body, SUM);
  const slow = frame(CALL, 3n, request("sleep", "I", 700));
  assert.equal((await peer.ask(Buffer.concat([frame(0x22, probe.id, NULL, 20), slow]))).status, 20);
  await eventually(() => peer.closed);
  await stopped;
});
