/** What a value becomes on its way to a peer. Every codec follows this rule: see docs/reference/values.md. */
import { messageOf, quote } from "./text.ts";

/** An iterator may be endless. */
const MAX_ITERATED = 2 ** 22;
/** How often the result of a `toJSON` may have a `toJSON` of its own. */
const MAX_CONVERSIONS = 8;
/** Codecs look for cycles from this depth on, so ordinary data does not pay for the search. */
export const CYCLE_DEPTH = 24;

/** The typed arrays that arrive as themselves, by their CBOR tags (RFC 8746, little-endian). */
export const TYPED_ARRAYS: ReadonlyMap<number, { new (buffer: ArrayBuffer): ArrayBufferView; name: string }> = new Map(
  [
    [64, Uint8Array],
    [68, Uint8ClampedArray],
    [69, Uint16Array],
    [70, Uint32Array],
    [71, BigUint64Array],
    [72, Int8Array],
    [77, Int16Array],
    [78, Int32Array],
    [79, BigInt64Array],
    [85, Float32Array],
    [86, Float64Array],
  ] as [number, typeof Uint8Array][],
);

/** An iterator can be read once, but a call that is retried is encoded again. */
const iterated = new WeakMap<object, unknown[]>();

export type Fields = Record<string, unknown>;

/** Why a value cannot be sent. A codec adds to its path on the way out of each container. */
export class Unsendable extends Error {
  /** The keys and indexes that lead to the value, outermost first. */
  readonly path: (string | number)[] = [];
  /** The class of the nearest instance that holds it. */
  holder: string | undefined;
}

export function unsendable(value: unknown, fix: string): Unsendable {
  return new Unsendable(`${classOf(value)} cannot be sent: ${fix}`);
}

/** For a function or a symbol. */
export function notData(value: unknown): Unsendable {
  return new Unsendable(`a ${typeof value} cannot be sent, only plain data`);
}

export function blobRefused({ blob }: BlobContent): Unsendable {
  return unsendable(blob, "Java and Dunnart's first release take none; send a Uint8Array, or upgrade the peer");
}

export function tooDeep(): Unsendable {
  return new Unsendable("it is nested too deeply: flatten it or raise maxDepth");
}

export function checkKey(key: string): void {
  if (key === "__proto__") throw new Unsendable("the key __proto__ cannot be sent: use a Map");
}

/** Notes that `value` lies at `depth`, and throws if it lies within itself. Only for depths from `CYCLE_DEPTH`. */
export function checkCycle(ancestors: object[], value: object, depth: number): void {
  const count = depth - CYCLE_DEPTH;
  // Setting `length` would cost more than the search.
  while (ancestors.length > count) ancestors.pop();
  if (ancestors.includes(value)) throw unsendable(value, "it refers to itself");
  ancestors[count] = value;
}

/** A getter, a proxy or a `toJSON` may throw anything. */
export function asUnsendable(thrown: unknown): Unsendable {
  return thrown instanceof Unsendable ? thrown : new Unsendable(messageOf(thrown), { cause: thrown });
}

/** What to throw on, when encoding the item at `step` threw. */
export function under(step: string | number, thrown: unknown): Unsendable {
  const error = asUnsendable(thrown);
  error.path.unshift(step);
  return error;
}

/** What to throw on, when encoding the standard form of `instance` threw. */
export function inside(instance: object, thrown: unknown): Unsendable {
  const error = asUnsendable(thrown);
  if (error.path.length > 0 || error.cause) error.holder ??= classOf(instance);
  return error;
}

/** The kind of a built-in object. Unlike `instanceof`, it also tells those of Jest's and node:vm's contexts. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

function classOf(value: unknown): string {
  try {
    const { name } = Object.getPrototypeOf(value)?.constructor ?? {};
    return typeof name === "string" && name && name !== "Object" ? name.slice(0, 64) : tagOf(value);
  } catch {
    return "Proxy";
  }
}

/** Whether it is an array or an object that a codec can write as it is, with no call of `standardForm`. */
export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  const isOrdinary = prototype === Object.prototype || (prototype === Array.prototype && Array.isArray(value));
  return isOrdinary && typeof (value as Fields).toJSON !== "function";
}

/** A stream written as an object literal has no keys, and would pass for `{}`. */
export function checkEmpty(value: object): void {
  if (Symbol.asyncIterator in value) throw unsendable(value, "a stream needs yields or stream in the contract");
}

/**
 * What is sent for an object: a primitive, or this context's plain object, Array, Map, Set, Date, RegExp, Error, Blob or
 * typed array. What that holds is not yet in standard form. Throws for an object that cannot be sent.
 */
export function standardForm(value: object, conversions = 0): unknown {
  if (Object.getPrototypeOf(value) === Date.prototype) return value;
  const tag = tagOf(value);
  const builtIn = builtInForm(value, tag);
  if (builtIn !== undefined) return builtIn;

  const { toJSON, then } = value as Fields;
  // A toJSON that a program has put on Map.prototype or the like is meant for JSON, which lacks those types.
  const isCollection = [Map, Set, Array].some(({ prototype }) => Object.getPrototypeOf(value) === prototype);
  const obeysToJson = typeof toJSON === "function" && (!isCollection || Object.hasOwn(value, "toJSON"));
  if (obeysToJson && conversions < MAX_CONVERSIONS) {
    const json = toJSON.call(value, "");
    if (typeof json !== "object" || json === null || isPlain(json)) return json;
    if (json !== value) return standardForm(json, conversions + 1);
  }

  if (typeof then === "function") throw unsendable(value, "await it first");
  if (value instanceof Map || tag === "Map") return isCollection ? value : new Map(value as Map<unknown, unknown>);
  if (value instanceof Set || tag === "Set") return isCollection ? value : new Set(value as Set<unknown>);
  if (Array.isArray(value)) return Array.from(value);
  if (Symbol.iterator in value) return itemsOf(value as Iterable<unknown>);
  checkEmpty(value);
  const fields = { ...value };
  if (Object.keys(fields).length === 0 && hidesContent(value, tag) || OPAQUE.has(tag)) {
    throw unsendable(value, "its content is not in public fields; send plain data, or give it a toJSON");
  }
  return fields;
}

/** Built-in objects that have enumerable fields on some runtime, though those are not their content. */
const OPAQUE: ReadonlySet<string> = new Set(["Request", "Response", "AbortSignal", "WritableStream", "CryptoKey"]);

/** The form of the types whose `toJSON` is not asked. An Error's would often give away its stack. */
function builtInForm(value: object, tag: string): unknown {
  if (value instanceof Date || tag === "Date") return new Date((value as Date).getTime());
  if (ArrayBuffer.isView(value)) {
    if (tag === "Uint8Array" || tag === "DataView") return bytesOf(value);
    for (const { name } of TYPED_ARRAYS.values()) if (name === tag) return value;
  }
  if (value instanceof Error || tag === "Error" || tag === "DOMException") {
    const { name, message } = value as Error;
    return Object.assign(Object.create(Error.prototype), { name: `${name}`, message: `${message}` });
  }
  switch (tag) {
    case "ArrayBuffer":
    case "SharedArrayBuffer":
      return new Uint8Array(value as ArrayBuffer);
    case "RegExp":
      return new RegExp(value as RegExp);
    case "Blob":
    case "File":
      return new BlobContent(value as Blob);
    // Bun alone gives these a toJSON.
    case "Headers":
    case "URLSearchParams":
    case "FormData":
      return itemsOf(value as Iterable<unknown>);
    case "Number":
    case "String":
    case "Boolean":
    case "BigInt":
    case "Symbol":
      return value.valueOf();
  }
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** The standard form of a Blob or a File, whichever library or context made it. */
export class BlobContent {
  readonly blob: Blob;
  /** Only a File has these. */
  readonly file: { name: string; lastModified: number } | undefined;

  constructor(blob: Blob) {
    const { name, lastModified } = blob as File;
    this.blob = blob;
    this.file = typeof name === "string" ? { name, lastModified } : undefined;
  }

  async read(): Promise<Uint8Array> {
    try {
      const { size } = this.blob;
      const bytes = new Uint8Array(await this.blob.arrayBuffer());
      if (bytes.length !== size) throw new Error("its size has changed");
      return bytes;
    } catch (cause) {
      const what = this.file ? `the File ${quote(this.file.name)}` : "a Blob";
      throw new Unsendable(`cannot read ${what}: ${messageOf(cause)}`, { cause });
    }
  }
}

function itemsOf(iterable: Iterable<unknown>): unknown[] {
  let items = iterated.get(iterable);
  if (items) return items;
  items = [];
  for (const item of iterable) {
    if (items.push(item) > MAX_ITERATED) throw unsendable(iterable, `it has over ${MAX_ITERATED} items; use a stream`);
  }
  if (typeof (iterable as unknown as Fields).next === "function") iterated.set(iterable, items);
  return items;
}

/** Whether an instance with no public fields has content elsewhere: in the engine, behind getters or in `#fields`. */
function hidesContent(value: object, tag: string): boolean {
  if (tag !== "Object") return true;
  // The last prototype of the chain is some context's Object.prototype.
  for (let owner = value; (owner = Object.getPrototypeOf(owner)) && Object.getPrototypeOf(owner);) {
    const hasGetter = Object.values(Object.getOwnPropertyDescriptors(owner)).some(({ get }) => get);
    if (hasGetter || /\.#|^[^(]*\{[\s;]*#/.test(`${owner.constructor}`)) return true;
  }
  return false;
}
