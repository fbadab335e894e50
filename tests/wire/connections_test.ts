import assert from "node:assert/strict";
import { defineService, RpcContext } from "../../mod.ts";
import { aborted, app, failure, NATIVE_PROTOCOLS, pair, serve } from "../support/apps.ts";
import { frame, MAGIC, RawPeer, T } from "../support/raw_peer.ts";
import { eventually, sleep } from "../support/wait.ts";

const Wire = defineService("test.Wire", { echo: {}, hang: {}, count: { stream: true }, take: { stream: "client" } });
const hang = () => aborted(RpcContext.current().signal);
const ref = { echo: (value) => value, hang, count: (n) => ReadableStream.from(Array(n).keys()), take: hang };
const open = ({ provider }) => RawPeer.open(provider.addresses()[0], "test.Wire", "echo", "hang", "count", "take");

/** A listener that plays the provider for one connection. */
function fakeProvider(play) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const played = listener.accept().then(async (socket) => {
    listener.close();
    using peer = new RawPeer(socket);
    await play(peer);
  });
  return { url: `tcp://127.0.0.1:${listener.addr.port}`, [Symbol.asyncDispose]: () => played };
}

const welcome = (peer) =>
  peer.next().then(() => peer.send({ type: T.WELCOME, id: MAGIC, value: { version: 1, maxCalls: 9 } }));

Deno.test("a client written from the specification can call and stream", async () => {
  await using both = await pair(Wire, ref);
  using peer = await open(both);
  assert.deepEqual(peer.welcome, { version: 1, features: [], payload: 8388608, maxCalls: 16384 });
  await peer.write(Uint8Array.fromHex("00000004" + "08" + "00" + "0000" + "00000001" + "000003e8" + "81626869"));
  assert.deepEqual(await peer.next(), { type: T.RESULT, flags: 0, route: 0, id: 1, extra: 0, value: "hi" });

  await peer.send({ type: T.CALL, flags: 2, route: 2, id: 2, value: [3] });
  assert.equal((await peer.next()).type, T.OPENED);
  await peer.send({ type: T.CREDIT, id: 2, route: 2, extra: 1000 });
  assert.deepEqual([(await peer.next()).value, (await peer.next()).value], [0, 1]);
  await peer.send({ type: T.PING, extra: 7 });
  assert.deepEqual(await peer.next().then(({ type, extra }) => [type, extra]), [T.PONG, 7]);
  await peer.send({ type: T.CREDIT, id: 2, route: 9, extra: 0 });
  assert.deepEqual([(await peer.next()).value, (await peer.next()).type], [2, T.RESULT]);

  const stopped = both.provider.stop();
  assert.equal((await peer.next()).type, T.GOAWAY);
  await peer.send({ type: T.CALL, id: 3, value: ["on its way"] });
  assert.equal((await peer.next()).value, "on its way");
  await peer.socket.closeWrite();
  await stopped;
});

Deno.test("the handshake settles on version 1 with a later peer, and ignores features that it does not know", async () => {
  await using provider = await serve(Wire, ref);
  using peer = await RawPeer.dial(provider.addresses()[0]);
  await peer.send({ type: T.HELLO, id: MAGIC, value: { version: 7, features: ["zstd"], later: {} } });
  assert.deepEqual(await peer.next().then(({ value }) => [value.version, value.features]), [1, []]);
});

Deno.test("a handler hears why it was cancelled, however far off the provider's copy of the deadline is", async () => {
  const signals = [];
  await using both = await pair(Wire, { ...ref, hang: () => (signals.push(RpcContext.current().signal), hang()) });
  using peer = await open(both);
  for (const id of [1, 2]) await peer.send({ type: T.CALL, id, route: 1, extra: 600_000, value: [] });
  await eventually(() => signals.length === 2);
  await peer.send({ type: T.CANCEL, id: 1, extra: 1 });
  await peer.send({ type: T.CANCEL, id: 2 });
  await Promise.all(signals.map(aborted));
  assert.deepEqual(signals.map(({ reason }) => reason.code), ["timeout", "cancelled"]);
});

Deno.test("a malformed frame costs only its own connection, and says why", async () => {
  await using both = await pair(Wire, ref);
  const cases = [
    [[{ type: T.CALL, id: 1, length: 8388609 }], "too_large", /8388609 bytes/],
    [[{ type: 200 }], "serialization", /type 200/],
    [[{ type: T.RESULT, id: 1, value: 1 }], "serialization", /cannot send/],
    [[{ type: T.CALL, id: 1, route: 77, value: [] }], "serialization", /bad call/],
    [[{ type: T.ROUTE, route: 1024, value: ["a", "", "", "b"] }], "serialization", /bad route/],
    [Array(2).fill({ type: T.CALL, id: 1, route: 1, value: [] }), "serialization", /bad call/],
    [
      [{ type: T.CALL, flags: 3, id: 1, route: 3, value: [] }, { type: T.ITEM, id: 1, value: 1 }],
      "serialization",
      /without credit/,
    ],
  ];
  for (const [frames, code, message] of cases) {
    using peer = await open(both);
    for (const fields of frames) await peer.send(fields);
    const [last] = await peer.rest();
    assert.deepEqual([last.type, last.value.code], [T.CLOSE, code]);
    assert.match(last.value.message, message);
    assert.equal(await both.proxy.echo(1), 1);
  }
});

Deno.test("a stranger is turned away: other protocols, large greetings and slow ones", async () => {
  await using provider = await serve(Wire, ref, { protocol: { handshakeTimeout: 300 } });
  const greetings = [
    [new TextEncoder().encode("GET / HTTP/1.1\r\nHost: x\r\n\r\n"), /Dunnart handshake/],
    [frame({ type: T.HELLO, id: MAGIC, length: 16385 }), /limit of 16384/],
    [frame({ type: T.HELLO, id: MAGIC, value: { version: 0 } }), /version 1/],
    [frame({ type: T.HELLO, id: MAGIC, length: 10 }), /took over 300 ms/],
  ];
  for (const [bytes, message] of greetings) {
    using peer = await RawPeer.dial(provider.addresses()[0]);
    await peer.write(bytes);
    assert.match((await peer.rest())[0].value.message, message);
  }
});

Deno.test("connections and calls in flight are capped", async () => {
  await using both = await pair(Wire, ref, {
    protocol: { accepts: 2, maxCalls: 2 },
    consumer: app().application({ shutwait: 0 }),
  });
  using peer = await open(both);
  await failure(
    app().reference({ interface: Wire, url: both.provider.addresses()[0] }).start(),
    "unavailable",
    /accepts/,
  );
  for (const id of [1, 2, 3]) await peer.send({ type: T.CALL, id, route: 1, value: [] });
  assert.deepEqual(await peer.next().then(({ id, value }) => [id, value.code, value.neverRan]), [
    3,
    "limit_exceeded",
    true,
  ]);

  const hanging = [both.proxy.hang(), both.proxy.hang()].map((call) => failure(call, "cancelled"));
  await failure(both.proxy.echo(), "limit_exceeded", /maxCalls/);
  await both.consumer.stop();
  await Promise.all(hanging);
});

Deno.test("a provider that goes silent is dropped by the heartbeat, and its calls fail at once", async () => {
  let pings;
  await using silent = fakeProvider(async (peer) => {
    await welcome(peer);
    pings = (await peer.rest()).filter(({ type }) => type === T.PING).length;
  });
  await using consumer = await app().reference({ interface: Wire, url: silent.url, heartbeat: 100, timeout: 0 })
    .start();
  assert.ok(!(await failure(consumer.getCache().get(Wire).echo(), "unavailable", /heartbeats/)).neverRan);
  await eventually(() => pings > 0);
});

Deno.test("a silent consumer is dropped and its handlers cancelled, while an idle one that answers stays", async () => {
  let cancelled = false;
  await using both = await pair(Wire, { ...ref, hang: () => hang().then(() => cancelled = true) }, {
    protocol: { heartbeat: 100 },
  });
  const events = [];
  both.consumer.on("connection", (event) => events.push(event));
  using peer = await open(both);
  await peer.send({ type: T.CALL, id: 1, route: 1, value: [] });
  await peer.rest();
  await sleep(200);
  assert.deepEqual([cancelled, events, await both.proxy.echo(1)], [true, [], 1]);
});

Deno.test("a consumer refuses an oversized reply from its header, and a provider that never greets", async () => {
  await using boastful = fakeProvider(async (peer) => {
    await welcome(peer);
    await peer.next();
    await peer.send({ type: T.RESULT, id: 1, length: 2 ** 31 });
    await peer.rest();
  });
  await using consumer = await app().reference({ interface: Wire, url: boastful.url }).start();
  await failure(consumer.getCache().get(Wire).echo(), "unavailable", /over the limit/);

  await using mute = fakeProvider((peer) => peer.rest());
  await failure(
    app().reference({ interface: Wire, url: mute.url, connectTimeout: 200 }).start(),
    "unavailable",
    /no answer in 200 ms/,
  );
});

for (const name of NATIVE_PROTOCOLS) {
  Deno.test(`${name}: when the server returns the same proxy works again, and both changes are reported`, async () => {
    const events = [];
    const consumer = app();
    consumer.on("connection", ({ connected }) => events.push(connected));
    await using both = await pair(Wire, ref, { protocol: { name }, consumer });
    const port = Number(new URL(both.provider.addresses()[0]).port);
    await both.provider.stop();
    assert.ok((await failure(both.proxy.echo(1), "unavailable")).neverRan);
    await using _again = await serve(Wire, ref, { protocol: { name, port } });
    await eventually(() => events.length === 3);
    assert.deepEqual([events, await both.proxy.echo(2)], [[true, false, true], 2]);
  });

  Deno.test(`${name}: far more than the send window passes in both directions at once`, async () => {
    await using both = await pair(Wire, { ...ref, echo: (bytes) => sleep(1).then(() => bytes) }, {
      protocol: { name },
    });
    const replies = await Promise.all(
      Array.from({ length: 48 }, (_, i) => both.proxy.echo(new Uint8Array(2 ** 20).fill(i))),
    );
    assert.deepEqual(replies.map((bytes) => [bytes.length, bytes.at(-1)]), replies.map((_, i) => [2 ** 20, i]));
  });
}

Deno.test("output to a WebSocket peer that confirms nothing stays bounded, and is released on disconnect", async () => {
  let made = 0;
  let cleaned = false;
  async function* count() {
    try {
      while (true) yield (made++, new Uint8Array(2 ** 18));
    } finally {
      cleaned = true;
    }
  }
  await using provider = await serve(Wire, { ...ref, count }, { protocol: { name: "ws", listen: false } });
  // The platform's own server, and a client that empties the socket: bufferedAmount shows nothing.
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, provider.fetch);
  const socket = new WebSocket(`ws://127.0.0.1:${server.addr.port}`);
  const event = (name) => new Promise((resolve) => socket.addEventListener(name, resolve));
  await event("open");
  socket.send(frame({ type: T.HELLO, id: MAGIC, value: { version: 1 } }));
  await event("message");
  socket.send(frame({ type: T.ROUTE, value: ["test.Wire", "", "", "count"] }));
  socket.send(frame({ type: T.CALL, flags: 2, id: 1, value: [] }));
  socket.send(frame({ type: T.CREDIT, id: 1, route: 65535, extra: 2 ** 32 - 1 }));
  for (let guess = 0; guess < 100; guess++) socket.send(frame({ type: T.PONG, extra: guess }));
  await eventually(async () => made >= 32 && made === await sleep(100).then(() => made));
  assert.ok(made <= 33, `${made} items were made`);
  socket.close();
  await event("close");
  await eventually(() => cleaned);
});
