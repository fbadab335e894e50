import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { withOptions } from "../../mod.ts";
import { eventually, sleep } from "../support/wait.ts";
import { readGolden } from "./golden.ts";
import { CALL, frame, HEARTBEAT, NULL, rawProvider, values } from "./raw.ts";
import { Calls } from "./services.ts";
import { application, fails, refer } from "./support.ts";

const golden = readGolden("3.2");

async function scripted(settings: object = {}) {
  const provider = await rawProvider();
  const consumer = await application().start();
  const calls = await refer(consumer, Calls, provider.url, { circuitBreaker: { enabled: false }, ...settings });
  const [peer] = provider.peers;
  return {
    provider,
    consumer,
    calls,
    peer,
    /** Answers the next request. */
    async answer(body: Uint8Array, status = 20, flags = 2) {
      peer.socket.write(frame(flags, (await peer.next()).id, body, status));
    },
    async [Symbol.asyncDispose]() {
      await provider[Symbol.asyncDispose]();
      await consumer.stop();
    },
  };
}

Deno.test("A dubbo request has the layout that Java reads", async () => {
  await using scene = await scripted({ group: "g", token: "t", timeout: 0 });
  const opening = ["2.0.2", Calls.name, "1.0.0"];
  const { name } = Calls;
  const addressing = { path: name, interface: name, version: "1.0.0", group: "g" };
  const attachments = { ...addressing, "remote.application": "typescript-peer", token: "t" };
  await scene.calls.note("a");
  const oneway = await scene.peer.next();
  assert.deepEqual([oneway.flags, oneway.body], [
    0x82,
    values(...opening, "note", "Ljava/lang/String;", "a", attachments),
  ]);
  const sum = scene.calls.add(1n, 2);
  const { flags, id, body } = await scene.peer.next();
  assert.deepEqual([flags, body], [CALL, values(...opening, "add", "JI", 1n, 2, attachments)]);
  scene.peer.socket.write(frame(2, id, values(1, 3n), 20));
  assert.equal(await sum, 3n);
});

Deno.test("All six forms of a reply decode, with attachments apart from the result", async () => {
  await using scene = await scripted();
  const outcomes = [[golden.get("exception")!, "out of stock"], [values("a"), "a"], [values(), null]] as const;
  for (let form = 0; form < 6; form++) {
    const [bytes, expected] = outcomes[form % 3];
    let replied;
    const result = withOptions(scene.calls, { onReplyAttachments: (sent) => replied = sent }).nothing()
      .catch((error) => error.code === "application" && error.message);
    const attachments = form < 3 ? values() : values({ dubbo: "2.0.2", count: 7, object: [1] });
    await scene.answer(Buffer.concat([values(form), bytes, attachments]));
    assert.equal(await result, expected);
    assert.deepEqual(replied, form < 3 ? undefined : { count: "7" });
  }
});

Deno.test("A status says that a call never ran only where that is certain", async () => {
  await using scene = await scripted({ token: "sesame" });
  const cases: [number, string, string, boolean][] = [
    [25, "Data length too large: 9", "too_large", false],
    [31, "late", "timeout", false],
    [40, "Fail to decode request due to: RpcInvocation [methodName=nothing, parameterTypes=null]", "not_found", true],
    [40, "Fail to decode request due to: java.io.IOException: Unexpected serialization id:2", "serialization", true],
    [50, "Failed to send response: sesame, cause: java.io.IOException: refused\n\tat a.B", "serialization", false],
    [70, "org.apache.dubbo.rpc.RpcException: Invalid token! it is sesame\n\tat a.B", "unauthorized", true],
    [70, "a.FilterException: Invalid token! at dubbo://h:1/a?token=other-sesame", "internal", false],
    [100, "Server side thread pool is exhausted", "limit_exceeded", true],
    [123, "", "internal", false],
  ];
  for (const [status, text, code, neverRan] of cases) {
    const failure = fails(scene.calls.nothing(), { code, neverRan });
    await scene.answer(values(text), status);
    assert.doesNotMatch((await failure).message, /sesame|\tat /);
  }
});

Deno.test("Java's bare refusals are given the version, group and types that were sought", async () => {
  await using scene = await scripted({ generic: true });
  const cases: [number, string, RegExp][] = [
    [40, "RpcInvocation [parameterTypes=null]", /version and group first.*"1.0.0" and no group.*serialization/],
    [70, "org.apache.dubbo.rpc.RpcException: No such method add in class a.B", /asked for add\(int, short\)/],
  ];
  for (const [status, text, message] of cases) {
    const failure = fails(scene.calls.$invoke("add", ["int", "short"], [1, 2]), { code: "not_found", message });
    await Promise.all([failure, scene.answer(values(text), status)]);
  }
});

Deno.test("A reply that cannot be read fails only its own call", async () => {
  await using scene = await scripted();
  const cases: [Uint8Array, number, number, RegExp][] = [
    [golden.get("fastjson2 mixed")!, 70, 23, /Service not found: 参数/],
    [values(1, "a"), 20, 23, /replied in fastjson2.*prefer-serialization/],
    [values(9), 20, 2, /no outcome/],
    [values(0, "a"), 20, 2, /not a Throwable/],
    [values(4, "a"), 20, 2, /ends too soon/],
  ];
  for (const [body, status, flags, message] of cases) {
    await Promise.all([fails(scene.calls.nothing(), { message, neverRan: false }), scene.answer(body, status, flags)]);
  }
  assert.equal(scene.provider.peers.length, 1);
});

for (
  const [serialization, flags, body] of [["hessian2", 0xa2, values("R")], [
    "fastjson2",
    0xb7,
    golden.get("fastjson2 event")!,
  ]] as const
) {
  Deno.test(`After a read-only event in ${serialization}, a consumer sends nothing until it is undone`, async () => {
    await using scene = await scripted();
    const states: boolean[] = [];
    scene.consumer.on("connection", ({ connected }) => states.push(connected));
    const result = scene.calls.nothing();
    await eventually(() => scene.peer.frames.length === 1);
    scene.peer.socket.write(frame(flags, 9n, body));
    await eventually(() => states[0] === false);
    await scene.answer(values(1, "last"));
    assert.equal(await result, "last");
    await sleep(300);
    await fails(scene.calls.nothing(), { neverRan: true, message: /stopping/ });
    assert.deepEqual([scene.provider.peers.length, scene.peer.frames], [1, []]);
    scene.peer.socket.write(frame(0xa2, 10n, values("W")));
    await eventually(() => states[1] === true && scene.peer.closed);
  });
}

Deno.test("A consumer answers a heartbeat, and gives up a provider that goes silent", async () => {
  await using scene = await scripted({ heartbeat: 300 });
  const failure = fails(scene.calls.nothing(), { code: "unavailable", neverRan: false, message: /heartbeats/ });
  scene.peer.socket.write(frame(HEARTBEAT, -5n, NULL));
  await failure;
  const answer = scene.peer.frames.find(({ id }) => id === -5n);
  assert.deepEqual(answer, { flags: 0x22, status: 20, id: -5n, body: Buffer.from(NULL) });
});

Deno.test("Calls wait while a provider does not read, and those never sent are known not to have run", async () => {
  await using scene = await scripted();
  scene.peer.socket.pause();
  const large = new Uint8Array(2 ** 20);
  const errors = Promise.all(Array.from({ length: 40 }, () => scene.calls.measure(large).catch((error) => error)));
  await scene.provider[Symbol.asyncDispose]();
  const neverRan = (await errors).map((error) => error.neverRan);
  assert.deepEqual([neverRan[0], neverRan[39]], [false, true]);
});

Deno.test("A closing connection stays while its peer is still reading, and no longer", async () => {
  const size = 48 * 2 ** 20;
  async function received(readsOn: boolean): Promise<number> {
    await using scene = await scripted({ payload: 2 * size });
    const { socket } = scene.peer;
    let [count, allowed] = [0, readsOn ? size / 4 : 0];
    socket.removeAllListeners("data").on("data", ({ length }) => (count += length) >= allowed && socket.pause());
    await scene.calls.note("x".repeat(size));
    const stopped = scene.consumer.stop();
    // Past the first look at its progress, or until it has been given up.
    await (readsOn ? eventually(() => count >= allowed).then(() => sleep(5500)) : stopped);
    allowed = Infinity;
    socket.resume();
    await eventually(() => scene.peer.closed);
    await stopped;
    return count;
  }
  const [slow, stuck] = await Promise.all([received(true), received(false)]);
  assert(slow > size, `The slow reader got ${slow} of ${size} bytes`);
  assert(stuck < size);
});
