import { Buffer } from "node:buffer";
import { createContext, runInContext } from "node:vm";

class Row {
  id = 1;
  #hash = "secret";
  get label() {
    return this.#hash;
  }
}

class Document {
  $cache = { hash: "secret" };
  toJSON() {
    return { id: new ObjectId(), tags: Tags.of("a") };
  }
}

class ObjectId {
  buffer = new Uint8Array(12);
  toJSON() {
    return "65f0";
  }
}

class Money {
  #cents = 5;
  add(cents) {
    return this.#cents + cents;
  }
}

class Tags extends Array {}
class Registry extends Map {}
class Filter {
  isEmpty() {}
}

class Visible extends Array {
  toJSON() {
    return ["visible"];
  }
}

class Decimal {
  digits = [1];
  rounder = Math.round;
}

const revoked = Proxy.revocable({}, {});
revoked.revoke();
/** One context for all, since each takes a megabyte that Deno is slow to give back. */
const elsewhere = createContext();
const foreign = (code) => runInContext(`(${code})`, elsewhere);

// Each sample is made anew, since an iterator can be read only once.

/** What arrives as the second item on every protocol. */
export const SHARED = [
  ...["", "\0", "\ufeffa", `\ufeff${"a".repeat(99)}`, "a\ud83d", `${"é".repeat(99)}\udc00`, "🙂", -0, 2 ** 60, 0.1].map(
    (
      same,
    ) => [() => same, same],
  ),
  [() => ({ "\ud83d": 1, "": 2, constructor: 3, toJSON: 4 }), { "\ud83d": 1, "": 2, constructor: 3, toJSON: 4 }],
  [() => new Row(), { id: 1 }],
  [() => new Filter(), {}],
  [() => new Document(), { id: "65f0", tags: ["a"] }],
  [() => ({ hash: "secret", toJSON: () => ({ id: 1 }) }), { id: 1 }],
  [() => Object.defineProperty({ hash: "secret" }, "toJSON", { value: () => 1 }), 1],
  [() => ({ toJSON: () => new ObjectId() }), "65f0"],
  [() => Visible.of("secret"), ["visible"]],
  [() => new URL("https://a.example/?b"), "https://a.example/?b"],
  [() => Temporal.PlainDate.from("2026-01-02"), "2026-01-02"],
  [() => [Object(1), Object("ab"), Object(false)], [1, "ab", false]],
  [() => Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
  [() => Object.defineProperty({ [Symbol()]: 1 }, "a", { get: () => 2, enumerable: true }), { a: 2 }],
  [() => new Proxy({ a: new Proxy([1], {}) }, {}), { a: [1] }],
  [() => new Set([1, 2]).values(), [1, 2]],
  [() => new Headers({ a: "b" }), [["a", "b"]]],
  [() => new URLSearchParams("a=b"), [["a", "b"]]],
  [() => foreign("{ a: [1, { b: Object(2) }], c: new (class { d = 1 })() }"), { a: [1, { b: 2 }], c: { d: 1 } }],
];

const bytes = Uint8Array.of(1, 2);
const same = (value) => [value, value, value];
const leaky = () => Object.assign(new TypeError("t"), { toJSON: () => "secret" });
export const REFUSED = Symbol("refused");

/** What arrives in CBOR, in JSON with no schema, and in Hessian. */
export const BY_FORMAT = [
  [() => new Date(5), new Date(5), "1970-01-01T00:00:00.005Z", new Date(5)],
  [() => foreign("new Date(5)"), new Date(5), "1970-01-01T00:00:00.005Z", new Date(5)],
  ...[
    () => Buffer.from(bytes),
    () => bytes.slice().buffer,
    () => new DataView(Uint8Array.of(0, 1, 2, 3).buffer, 1, 2),
    () => foreign("Uint8Array.of(1, 2)"),
    () => foreign("Uint8Array.of(1, 2).buffer"),
  ].map((make) => [make, bytes, "AQI=", bytes]),
  [() => foreign("Int16Array.of(9, -2).subarray(1)"), Int16Array.of(-2), [-2], REFUSED],
  [() => new Registry([[1, new Row()]]), new Map([[1, { id: 1 }]]), { 1: { id: 1 } }, new Map([[1, { id: 1 }]])],
  [() => foreign("new Map([[1, 2]])"), new Map([[1, 2]]), { 1: 2 }, new Map([[1, 2]])],
  [() => foreign("new Set([1])"), new Set([1]), [1], new Set([1])],
  [leaky, new TypeError("t"), { name: "TypeError", message: "t" }, { name: "TypeError", message: "t" }],
  [() => foreign("new Error('e')"), new Error("e"), { name: "Error", message: "e" }, { name: "Error", message: "e" }],
  [() => Array(1), [undefined], [null], [null]],
  [() => 2n ** 62n, ...same(2n ** 62n)],
  [() => NaN, NaN, REFUSED, NaN],
  [() => foreign("/a/g"), /a/g, REFUSED, REFUSED],
];

/** What no protocol carries, and the name that the refusal gives it. */
export const UNSENDABLE = [
  [() => () => {}, "function"],
  [() => Symbol(), "symbol"],
  [() => new Decimal(), "Decimal"],
  [() => Promise.resolve(1), "Promise"],
  [() => foreign("Promise.resolve(1)"), "Promise"],
  [() => new WeakMap(), "WeakMap"],
  [() => new WeakRef({}), "WeakRef"],
  [() => new Money(), "Money"],
  [() => new Response(), "Response"],
  [() => new ReadableStream(), "ReadableStream"],
  [() => ({ [Symbol.asyncIterator]() {} }), "stream"],
  [() => revoked.proxy, "revoked"],
  [() => Object.defineProperty({}, "a", { get: () => JSON.parse("{"), enumerable: true }), "JSON"],
];
