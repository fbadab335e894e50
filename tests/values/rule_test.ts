import assert from "node:assert/strict";
import * as fc from "fast-check";
import { z } from "zod";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { defineService, ReferenceConfig, withOptions } from "../../mod.ts";
import { decodeValue, encodeValue } from "../../src/wire/cbor/codec.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { holds } from "../support/property.ts";
import { MAGIC, RawPeer, T } from "../support/raw_peer.ts";
import { BY_FORMAT, REFUSED, SHARED, UNSENDABLE } from "./samples.ts";

const Values = defineService("test.Values", {
  take: {},
  give: {},
  fail: {},
  relay: { stream: "duplex" },
  file: { args: [z.object({ file: z.instanceof(Blob) })], returns: z.object({ file: z.instanceof(Blob) }) },
  upload: { args: [z.file()] },
});

/** What the handlers send, and what they were last sent. */
const box = { make: undefined, taken: undefined };
const ref = {
  take: (value) => void (box.taken = value),
  give: () => box.make(),
  fail: () => Promise.reject(Object.assign(new Error("failed"), { data: box.make() })),
  async *relay(items) {
    for await (box.taken of items) yield box.make();
  },
  file: (value) => value,
  upload: async (file) => [file.name, file.type, await file.text()],
};

const CBOR = 1, JSON_TEXT = 2, HESSIAN = 3;
const WAYS = [
  ...["tcp", "ws", "memory", "in-process"].map((name) => ({ name, format: CBOR, streams: true })),
  { name: "http", format: CBOR },
  { name: "http", format: JSON_TEXT, serialization: "json" },
  { name: "dubbo", format: HESSIAN },
];

async function connect({ name, serialization }, payload = 2 ** 20) {
  if (name === "in-process") {
    const both = await serve(Values, ref);
    const proxy = await new ReferenceConfig({ interface: Values }).get(both);
    return { proxy, [Symbol.asyncDispose]: () => both.stop() };
  }
  const [provider, consumer] = [app(), app()].map((one) => one.use(http(), dubbo()));
  return pair(Values, ref, { protocol: { name, serialization, payload }, provider, consumer });
}

/** The ways to get `make()` across. Each gives what arrived, or rejects with the refusal. */
function crossings(proxy, streams, make) {
  const relay = async (sent, returned) => {
    box.make = returned;
    return (await Array.fromAsync(proxy.relay(ReadableStream.from([sent()]))))[0];
  };
  const giving = (call) => () => (box.make = make, call());
  return [
    () => proxy.take(make()).then(() => box.taken),
    giving(() => proxy.give()),
    giving(async () => {
      const { data, cause } = await failure(proxy.fail(), "application", /^failed$/);
      return data ?? Promise.reject(cause);
    }),
    ...streams ? [() => relay(make, () => 0).then(() => box.taken), () => relay(() => 0, make)] : [],
  ];
}

/** Containers to put a value in, each with the path that it adds. */
const WRAPPERS = [
  [(item) => [0, item()], "[1]"],
  [(item) => ({ a: "b", inner: item() }), ".inner"],
  [(item) => Array.from({ length: 9 }, (_, id) => ({ id, cell: item() })), "[0].cell"],
];
const anyNesting = fc.array(fc.constantFrom(...WRAPPERS), { maxLength: 2 });
const nested = (nesting, make) => () => ({ value: nesting.reduceRight((item, [wrap]) => () => wrap(item), make)() });

for (const way of WAYS) {
  const label = `${way.name}${way.serialization ? " with JSON" : ""}`;

  Deno.test(`${label}: a value arrives by the rule, or is refused with its path and class`, async () => {
    await using both = await connect(way);
    const samples = [
      ...SHARED,
      ...BY_FORMAT.map((sample) => [sample[0], sample[way.format], ""]),
      ...UNSENDABLE.map(([make, name]) => [make, REFUSED, name]),
    ];
    const check = async ([make, expected, name], nesting) => {
      for (const cross of crossings(both.proxy, way.streams, nested(nesting, make))) {
        if (expected !== REFUSED) assert.deepEqual(await cross(), nested(nesting, () => expected)(), `${make}`);
        else {
          const { message } = await failure(cross(), "serialization");
          const path = `value${nesting.map(([, step]) => step).join("")}`;
          assert.ok(message.includes(path) && message.includes(name), `${make}: ${message}`);
        }
      }
    };
    for (const sample of samples) await check(sample, []);
    await holds(fc.asyncProperty(fc.constantFrom(...samples), anyNesting, check), 40);
  });

  Deno.test(`${label}: a Blob or File ${way.format === HESSIAN ? "is refused by name" : "arrives"}`, async () => {
    await using both = await connect(way);
    const file = new File(["a,\0é"], "订单;1,%.txt", { type: 'text/plain;a="b,c"', lastModified: 5 });
    if (way.format === HESSIAN) return void await failure(both.proxy.take({ file }), "serialization", /file: File/);
    const facts = async ({ file }) => [file.constructor, file.name, file.type, file.lastModified, await file.text()];
    for (const sent of [{ file }, { file: new Blob([]) }, { file: new Blob(["x".repeat(300_000)]) }]) {
      const ways = way.format === CBOR ? crossings(both.proxy, way.streams, () => sent) : [];
      for (const cross of [...ways, () => withOptions(both.proxy, { attachments: { a: "b" } }).file(sent)]) {
        assert.deepEqual(await facts(await cross()), await facts(sent));
      }
    }

    const unreadable = Object.assign(new File(["a"], "gone.txt"), {
      arrayBuffer: () => Promise.reject(new Error("no")),
    });
    for (const cross of crossings(both.proxy, way.streams, () => [unreadable])) {
      await failure(cross(), "serialization", /File "gone.txt": no/);
    }
    if (way.name === "in-process") return;
    const huge = Object.defineProperty(unreadable, "size", { value: 2 ** 40 });
    assert.ok((await failure(both.proxy.take(huge), "too_large")).neverRan);
    box.make = () => huge;
    await failure(both.proxy.give(), "too_large");
  });
}

Deno.test("a call that is cancelled while its file is read never runs", async () => {
  for (const way of WAYS.filter(({ format }) => format !== HESSIAN)) {
    await using both = await connect(way);
    const [began, read] = [Promise.withResolvers(), Promise.withResolvers()];
    const slow = Object.assign(new Blob([]), { arrayBuffer: () => (began.resolve(), read.promise) });
    const abort = new AbortController();
    const call = withOptions(both.proxy, { signal: abort.signal }).take(slow);
    await began.promise;
    abort.abort();
    await failure(call, "cancelled");
    box.taken = undefined;
    box.make = () => 0;
    read.resolve(new ArrayBuffer(0));
    for (let i = 0; i < 2; i++) await both.proxy.give();
    assert.equal(box.taken, undefined);
  }
});

Deno.test("a peer without the feature gets a refusal for a Blob, and U+FFFD for a lone surrogate", async () => {
  await using provider = await serve(Values, ref);
  using peer = await RawPeer.dial(provider.addresses()[0]);
  await peer.send({ type: T.HELLO, id: MAGIC, value: { version: 1 } });
  await peer.next();
  await peer.send({ type: T.ROUTE, value: ["test.Values", "", "", "give"] });
  const give = async (value) => {
    box.make = () => value;
    await peer.send({ type: T.CALL, id: 1, value: [] });
    return (await peer.next()).value;
  };
  assert.match((await give({ a: new File([], "b") })).message, /at a: File cannot be sent/);
  assert.equal(await give("a\ud83d"), "a\ufffd");
});

Deno.test("a script uploads a file as a data URL, and a consumer of the first release is refused one", async () => {
  await using both = await connect({ name: "http" });
  const post = async (method, body, headers) => {
    const url = `${both.provider.addresses()[0]}/test.Values/${method}`;
    const init = { method: "POST", body, headers: { "content-type": "application/json", ...headers } };
    return await (await fetch(url, init)).json();
  };
  assert.deepEqual(await post("upload", '["data:text/plain;name=a.txt;base64,aGk="]'), ["a.txt", "text/plain", "hi"]);
  assert.deepEqual(await post("upload", '"data:image/png;base64,aGk="'), ["", "image/png", "hi"]);
  box.make = () => new Blob(["hi"], { type: "text/plain" });
  assert.equal(await post("give", "[]"), "data:text/plain;base64,aGk=");
  assert.match((await post("give", "[]", { "dunnart-version": "1" })).message, /Blob cannot be sent/);
});

Deno.test("an iterator gives the same items to a retry, an endless one is refused, and any date is exact", async () => {
  const roundTrip = (value) => decodeValue(encodeValue(value), 64);
  const iterator = [1, 2].values();
  assert.deepEqual([roundTrip(iterator), roundTrip(iterator)], [[1, 2], [1, 2]]);
  assert.throws(() => roundTrip(Iterator.from({ next: () => ({ value: 0 }) })), /over 4194304 items/);
  await holds(fc.property(fc.date(), (date) => assert.equal(roundTrip(date).getTime(), date.getTime())), 2000);
});

Deno.test("a toJSON on a built-in prototype changes nothing that we carry ourselves", () => {
  const prototypes = [BigInt, Map, Set, Error, RegExp].map(({ prototype }) => prototype);
  const value = [1n, new Map([[1, 2]]), new Set([1]), new Error("e"), /a/];
  for (const prototype of prototypes) prototype.toJSON = () => "changed";
  try {
    assert.deepEqual(decodeValue(encodeValue(value), 64), value);
  } finally {
    for (const prototype of prototypes) delete prototype.toJSON;
  }
});
