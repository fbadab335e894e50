import assert from "node:assert/strict";
import * as fc from "fast-check";
import { z } from "zod";
import { framingOf, HttpError } from "../../adapters/platform/http/message.ts";
import { HttpReader } from "../../adapters/platform/http/reader.ts";
import { attachmentsFromHeaders, attachmentsToHeaders } from "../../adapters/transport/http/headers.ts";
import { decodeJson, encodeJson } from "../../adapters/transport/http/json.ts";
import { revive } from "../../adapters/transport/http/revive.ts";
import { RpcError } from "../../mod.ts";
import { holds } from "../support/property.ts";

const bytesOf = (text: string) => new TextEncoder().encode(text);

/** What a reader makes of these pieces. */
function read(pieces: Uint8Array[]): unknown[] {
  const messages: unknown[] = [];
  let current: { head: unknown; body: number[] };
  let ended = false;
  const reader = new HttpReader({
    head: (head) => (current = { head, body: [] }, framingOf(head) ?? 0),
    data: (bytes) => current.body.push(...bytes),
    end: () => (messages.push(current), ended = true),
  });
  try {
    for (const piece of pieces) {
      for (reader.push(piece); ended;) {
        ended = false;
        reader.next();
      }
    }
  } catch (error) {
    assert.ok(error instanceof HttpError, `${error}`);
    messages.push(error.status);
  }
  return messages;
}

Deno.test("cutting HTTP bytes anywhere changes nothing, damaged or not", async () => {
  const whole = bytesOf(
    "POST /a HTTP/1.1\r\nA: é\r\nContent-Length: 3\r\n\r\nabc\r\n" +
      "POST /b HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nde\r\nA;x\r\n0123456789\r\n0\r\nB: c\r\n\r\n",
  );
  assert.equal(read([whole]).length, 2);
  const place = fc.nat(whole.length - 1);
  await holds(
    fc.property(fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 2 }), fc.array(place), (damage, cuts) => {
      const bytes = whole.slice();
      for (const [at, byte] of damage) bytes[at] = byte;
      const ends = [0, ...cuts.sort((a, b) => a - b), bytes.length];
      assert.deepEqual(read(ends.slice(1).map((end, i) => bytes.subarray(ends[i], end))), read([bytes]));
    }),
    3000,
  );
});

Deno.test("JSON gives back any value, with every digit of its integers", async () => {
  const large = fc.bigInt({ min: 2n ** 53n, max: 2n ** 200n }).chain((n) => fc.constantFrom(n, -n));
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
  const text = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.string({ unit: fc.constantFrom(...'\\"[{9:') }),
    large.map(String),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      large,
      number,
      text,
      fc.array(tie("value")),
      fc.dictionary(text.filter((key) => key !== "__proto__"), tie("value"), { noNullPrototype: true }),
    ),
  }));
  await holds(fc.property(value, (one) => assert.deepEqual(decodeJson(encodeJson(one, 8), 8), one)), 500);
});

Deno.test("the JSON reader takes exactly what JSON.parse takes", async () => {
  const piece = fc.constantFrom(...'[]{}:,"\\-0.e ', "12345678901234567890", '"a"', "null");
  await holds(
    fc.property(fc.array(piece, { maxLength: 7 }), (pieces) => {
      const text = pieces.join("");
      const outcome = (parse: () => unknown) => {
        try {
          return JSON.stringify(parse(), (_, item) => typeof item === "bigint" ? Number(item) : item);
        } catch {
          return "refused";
        }
      };
      const ours = outcome(() => decodeJson(bytesOf(text), 64));
      if (!/e\d{3}/.test(text)) assert.equal(ours, outcome(() => JSON.parse(text)));
    }),
    20_000,
  );
});

Deno.test("what JSON cannot show, or would take too much to hold, is refused", () => {
  const cycle: unknown[] = [];
  cycle.push(cycle);
  for (
    const value of [
      NaN,
      [Infinity],
      new Date(NaN),
      () => {},
      cycle,
      new Map([[{}, 1]]),
      new Map<unknown, 0>([[1, 0], ["1", 0]]),
    ]
  ) {
    assert.throws(() => encodeJson(value, 64), RpcError);
  }
  for (const text of ["1e999", "9".repeat(3000), `[${"[],".repeat(2 ** 20)}[]]`, '{"__proto__" :1}']) {
    assert.throws(() => decodeJson(bytesOf(text), 64), RpcError);
  }
});

Deno.test("attachments keep their case and text through real headers, or are named as unfit", async () => {
  const key = fc.oneof(fc.string({ maxLength: 4 }), fc.constantFrom("Set-Cookie", "a", "A", "a-bin", "A-Bin", "-bin"));
  await holds(
    fc.property(fc.dictionary(key, fc.oneof(fc.string(), fc.string({ unit: "binary" }))), (attachments) => {
      const fit = { ...attachments };
      const headers = new Headers(attachmentsToHeaders(attachments, (name) => delete fit[name]));
      assert.deepEqual(attachmentsFromHeaders(new Map(headers)) ?? {}, fit);
      assert.ok(!headers.has("set-cookie"));
    }),
    500,
  );
});

Deno.test("reviving copies only what leads to a change, and tries no schema on a value that needs none", () => {
  let trials = 0;
  const Line = z.object({ qty: z.number() }).refine(() => ++trials);
  const Order = z.object({
    lines: z.array(z.union([Line, z.string()])),
    buyer: z.object({ phone: z.string().optional(), zip: z.string().nullish() }),
    get parts() {
      return z.array(Order);
    },
  });
  const plain = { lines: [{ qty: 1 }], buyer: { zip: null }, parts: [] };
  assert.equal(revive(Order, plain), plain);
  const sent = { ...plain, parts: [plain, { ...plain, buyer: { phone: null } }] };
  const revived = revive(Order, sent, false);
  assert.deepEqual([revived.parts[1].buyer, sent.parts[1].buyer], [{ phone: undefined }, { phone: null }]);
  assert.ok(revived.parts[0] === plain && revived.lines === plain.lines);
  assert.equal(trials, 0);
  assert.deepEqual(revive(Line, { qty: 10n ** 20n }), { qty: 1e20 });
  assert.deepEqual(revive(z.tuple([z.string(), z.boolean()]), ["a", true]), ["a", true]);
  const endless = () => z.object({ next: z.lazy(endless).nullable(), at: z.number() });
  assert.deepEqual(revive(endless(), { next: { next: null, at: 1 }, at: 2 }, false).next, { next: null, at: 1 });
});

Deno.test("a replacement character that was sent is kept, and malformed UTF-8 is refused", () => {
  assert.equal(decodeJson(bytesOf('"\ufffd"'), 1), "\ufffd");
  assert.throws(() => decodeJson(Uint8Array.of(34, 0xff, 34), 1), /not UTF-8/);
});

Deno.test("a deep value of a recursive union is revived, or found wrong, without trying every path", () => {
  const branch = (kind: string) => z.object({ kind: z.literal(kind), next: z.lazy(() => Node) });
  const Node = z.discriminatedUnion("kind", [
    branch("a"),
    branch("b"),
    z.object({ kind: z.literal("end"), at: z.date() }),
  ]);
  const chain = (at: unknown, depth = 60): unknown =>
    depth ? { kind: "b", next: chain(at, depth - 1) } : { kind: "end", at };
  assert.deepEqual(revive(Node, chain(5)), chain(new Date(5)));
  assert.deepEqual(revive(Node, chain("soon")), chain("soon"));
});
