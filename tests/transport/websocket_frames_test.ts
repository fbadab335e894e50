import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { BINARY, FrameReader, headerSize, writeFrame } from "../../adapters/platform/websocket/frames.ts";
import { holds } from "../support/property.ts";
import { frame } from "./raw_websocket.ts";
import { MiB, pattern } from "./support.ts";

/** Feeds a reader these bytes, cut into pieces of these sizes, each at an offset that is not aligned. */
function read(bytes: Uint8Array, masked: boolean, cuts: number[] = [bytes.length]) {
  const data: Uint8Array[] = [];
  const controls: [number, string][] = [];
  const violations: number[] = [];
  const reader = new FrameReader(masked, {
    data: (piece) => data.push(piece.slice()),
    control: (opcode, payload) => controls.push([opcode, Buffer.from(payload).toString("hex")]),
    violation: (code) => violations.push(code),
  });
  for (let at = 0, i = 0; at < bytes.length; i++) {
    const piece = bytes.subarray(at, at += cuts[i % cuts.length]);
    const lent = new Uint8Array(piece.length + i % 4).subarray(i % 4);
    lent.set(piece);
    reader.push(lent);
    lent.fill(0xff);
  }
  return { data: Buffer.concat(data), controls, violations };
}

const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 15 }), fc.integer({ min: 1, max: 9000 })), { minLength: 1 });
const size = fc.oneof(fc.nat(300), fc.constantFrom(0, 125, 126, 65535, 65536));

Deno.test("WebSocket frames: the examples in RFC 6455 read as it says", () => {
  const hello = Buffer.from("Hello").toString("hex");
  assert.deepEqual(read(Buffer.from("890548656c6c6f", "hex"), false).controls, [[9, hello]]);
  assert.deepEqual(read(Buffer.from("8a8537fa213d7f9f4d5158", "hex"), true).controls, [[10, hello]]);
});

Deno.test("WebSocket frames: fragments with pings between them read the same, however they are cut", async () => {
  const messages = fc.array(fc.array(fc.tuple(size, fc.option(fc.nat(125))), { minLength: 1, maxLength: 3 }), {
    maxLength: 3,
  });
  await holds(
    fc.property(messages, fc.boolean(), cuts, (messages, masked, cuts) => {
      const frames: Uint8Array[] = [];
      const payloads: Uint8Array[] = [];
      const controls: [number, string][] = [];
      for (const fragments of messages) {
        fragments.forEach(([length, ping], i) => {
          payloads.push(pattern(length, frames.length));
          frames.push(frame((i === fragments.length - 1 ? 0x80 : 0) | (i === 0 ? 2 : 0), payloads.at(-1)!, masked));
          if (ping === null) return;
          frames.push(frame(0x89, pattern(ping), masked));
          controls.push([9, Buffer.from(pattern(ping)).toString("hex")]);
        });
      }
      assert.deepEqual(read(Buffer.concat(frames), masked, cuts), {
        data: Buffer.concat(payloads),
        controls,
        violations: [],
      });
    }),
    100,
  );
});

Deno.test("WebSocket frames: damaged input gives one verdict, however it is cut", async () => {
  const good = Buffer.concat([frame(2, pattern(200)), frame(0x89, pattern(5)), frame(0x80, pattern(3)), frame(0x88)]);
  await holds(
    fc.property(fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255))), cuts, (changes, cuts) => {
      const bytes = Buffer.from(good);
      for (const [at, byte] of changes) bytes[at % 3 === 0 ? at : at % 4] = byte;
      const whole = read(bytes, true);
      assert.deepEqual(read(bytes, true, cuts), whole);
      assert.ok(whole.violations.length <= 1 && whole.data.length < bytes.length);
    }),
    300,
  );
});

Deno.test("WebSocket frames: what we write is what the standard's own loop makes, under a new key each time", () => {
  const keys = new Set<string>();
  const lengths = [0, 1, 95, 96, 125, 126, 1000, 65535, 65536, MiB];
  for (const [i, length] of lengths.entries()) {
    const write = (masked: boolean) => {
      const room = new Uint8Array(i + headerSize(length, masked) + length).subarray(i);
      return Buffer.from(writeFrame(room, BINARY, pattern(length), masked));
    };
    assert.ok(write(false).equals(frame(0x82, pattern(length), false)));
    const masked = write(true);
    const key = masked.subarray(masked.length - length - 4, masked.length - length);
    assert.ok(masked.equals(frame(0x82, pattern(length), true, key)));
    keys.add(key.toString("hex"));
  }
  assert.equal(keys.size, lengths.length);
});
