import assert from "node:assert/strict";
import * as fc from "fast-check";
import { defineService, RpcError } from "../../mod.ts";
import { FrameReader } from "../../src/wire/native/frame_reader.ts";
import { pair } from "../support/apps.ts";
import { damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";
import { frame, MAGIC, RawPeer, T } from "../support/raw_peer.ts";

const uint32 = fc.nat(2 ** 32 - 1);
const anyFrame = fc.record({
  type: fc.nat(255),
  flags: fc.nat(255),
  route: fc.nat(65535),
  id: uint32,
  extra: uint32,
  body: fc.uint8Array({ maxLength: 40 }),
}, { noNullPrototype: true });
const HELLO = { type: T.HELLO, flags: 0, route: 0, id: MAGIC, extra: 0, body: new Uint8Array() };
const join = (frames) => new Uint8Array(frames.flatMap((fields) => [...frame(fields)]));

/** The frames in `bytes` and the error that ended them, read through a buffer that is overwritten after each chunk. */
function read(bytes, cuts) {
  const frames = [];
  const reader = new FrameReader(({ owned: _, refused: __, bytes, start, length, ...fields }) =>
    frames.push({ ...fields, body: bytes.slice(start, start + length) })
  );
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  try {
    ends.forEach((end, i) => {
      const chunk = bytes.slice(ends[i - 1] ?? 0, end);
      reader.push(chunk);
      chunk.fill(0xee);
    });
  } catch (error) {
    assert.ok(error instanceof RpcError);
    return { frames, error: error.message };
  }
  return { frames };
}

Deno.test("frames are read back whole, wherever the bytes are split", async () => {
  await holds(
    fc.property(fc.array(anyFrame), fc.array(fc.nat(), { maxLength: 40 }), (frames, cuts) => {
      assert.deepEqual(read(join([HELLO, ...frames]), cuts), { frames: [HELLO, ...frames] });
    }),
    500,
  );
});

Deno.test("splitting damaged bytes changes neither the frames nor the error", async () => {
  const streams = damaged(fc.array(anyFrame).map((frames) => join([HELLO, ...frames])));
  await holds(
    fc.property(streams, fc.array(fc.nat()), (bytes, cuts) => assert.deepEqual(read(bytes, cuts), read(bytes, []))),
    1000,
  );
});

Deno.test("any run of frames at a live provider costs at most that connection", async () => {
  const Echo = defineService("test.Echo", { echo: {}, relay: { stream: "duplex" } });
  await using both = await pair(Echo, { echo: (value) => value, relay: (...args) => args.at(-1) });
  const plausible = fc.record({
    type: fc.oneof(
      { weight: 9, arbitrary: fc.constantFrom(T.CALL, T.CALL, T.ITEM, T.END, T.CREDIT, T.CANCEL, T.PING) },
      { weight: 1, arbitrary: fc.nat(17) },
    ),
    flags: fc.constantFrom(0, 0, 1, 4, 4, 0x80, 0x84, 9),
    route: fc.nat(1),
    id: fc.integer({ min: 1, max: 4 }),
    extra: fc.constantFrom(0, 1, 1000, 2 ** 32 - 1),
    value: fc.constantFrom([], [1], [[], {}], [[], { a: 1 }], "text", undefined),
  });
  await holds(
    fc.asyncProperty(fc.array(plausible, { maxLength: 20 }), async (frames) => {
      using peer = await RawPeer.open(both.provider.addresses()[0], "test.Echo", "echo", "relay");
      await peer.write(join([...frames, { type: 99 }]));
      assert.ok((await peer.rest()).every(({ type }) => type !== T.CALL));
      assert.equal(await both.proxy.echo(1), 1);
    }),
    100,
  );
});

Deno.test("a large call that finds no room is refused at its header, and its body passes unread", () => {
  const call = (id, size) => ({ type: T.CALL, flags: 0, route: 0, id, extra: 0, body: new Uint8Array(size).fill(8) });
  const bytes = join([HELLO, call(1, 70_000), call(2, 10), call(3, 66_000), call(4, 70_000), call(5, 0)]);
  const full = new RpcError("limit_exceeded", "full");
  for (const step of [7, 4096, bytes.length]) {
    const seen = [];
    const reader = new FrameReader(
      ({ id, length, refused }) => seen.push([id, length, refused]),
      (length) => length > 66_000 ? full : undefined,
    );
    reader.limit = Infinity;
    for (let at = 0; at < bytes.length; at += step) reader.push(bytes.subarray(at, at + step));
    const none = undefined;
    assert.deepEqual(seen.slice(1), [[1, 0, full], [2, 10, none], [3, 66_000, none], [4, 0, full], [5, 0, none]]);
  }
});
