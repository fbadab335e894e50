import { readUint32 } from "../../util/bytes.ts";
import { type Fields, TYPED_ARRAYS } from "../../util/values.ts";
import * as C from "./format.ts";
import { acceptedKey, KeyReader } from "./key_reader.ts";
import { PoolReader } from "./pools.ts";
import { keyAllowance, keyText, toRows } from "./tables.ts";
import { readText } from "./text.ts";

/** Roughly what one decoded object takes on the heap. */
const OBJECT_SIZE = 64;
/** And any value at all: its slot, and the header of a short text or a boxed number. */
const VALUE_SIZE = 24;
const MAX_OBJECTS = 2 ** 20;
/** What some values count as, in objects. An Error has a stack trace, and a Blob a part outside the heap. */
const BYTES_WEIGHT = 4, TAG_WEIGHT = 3, HEAVY_WEIGHT = 64;

const ERROR_CLASSES = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];
const NOTHING = new Uint8Array(0);
/** Bytes in a buffer up to this size are kept with their view, since the next body is likely to lie in them too. */
const LARGEST_KEPT = 2 ** 19;

function refuse(reason: string): never {
  throw new Error(reason);
}

function cutShort(): never {
  refuse("it is cut short");
}

/** Reads untrusted CBOR in one pass, and applies each limit before it builds what the limit bounds. */
export class Decoder {
  /** The memory that the value last read takes, roughly. */
  size = 0;
  #bytes: Uint8Array = NOTHING;
  #view: DataView = new DataView(NOTHING.buffer);
  #mayKeepBytes = true;
  #end = 0;
  #at = 0;
  #owned = false;
  #maxDepth = 0;
  #objectsLeft = 0;
  /** Each item takes a byte at least, so lengths that promise more in all are lies. */
  #itemsLeft = 0;
  #tableTextLeft = 0;
  #numberedTextLeft = 0;
  #packed = false;
  readonly #asciiPool = new PoolReader();
  readonly #textPool = new PoolReader();
  readonly #keys = new KeyReader();

  /** Throws unless the range is exactly one acceptable value. If `bytes` are `owned`, byte strings are views of them. */
  read(bytes: Uint8Array, start: number, end: number, maxDepth: number, owned: boolean): unknown {
    const length = end - start;
    const objects = this.#objectsLeft = Math.max(MAX_OBJECTS, length >>> 3);
    if (bytes !== this.#bytes) this.#take(bytes);
    this.#at = start;
    this.#end = end;
    this.#owned = owned;
    this.#maxDepth = maxDepth;
    this.#itemsLeft = this.size = length;
    this.#tableTextLeft = keyAllowance(length);
    this.#numberedTextLeft = C.MAX_KEY_TEXT;
    this.#keys.count = 0;
    this.#packed = bytes[start] === C.PACKED;
    try {
      if (this.#packed) this.#openPools();
      const value = this.#value(0);
      if (this.#at > this.#end) cutShort();
      if (this.#at < this.#end || !this.#asciiPool.isUsedUp || !this.#textPool.isUsedUp) refuse("bytes follow its end");
      this.size += (objects - this.#objectsLeft) * OBJECT_SIZE + (length - this.#itemsLeft + 1) * VALUE_SIZE;
      return value;
    } finally {
      if (!this.#mayKeepBytes) this.#take(NOTHING);
      this.#asciiPool.close();
      this.#textPool.close();
    }
  }

  #take(bytes: Uint8Array): void {
    const { buffer } = this.#bytes = bytes;
    this.#view = new DataView(buffer, bytes.byteOffset, bytes.length);
    this.#mayKeepBytes = buffer.byteLength <= LARGEST_KEPT;
  }

  /** Finds the pools of a packed body, and narrows the range to its item. */
  #openPools(): void {
    const bytes = this.#bytes;
    const textEnd = this.#end - C.POOL_SIZES;
    if (textEnd <= this.#at) cutShort();
    const asciiEnd = textEnd - readUint32(bytes, textEnd + 4);
    const valueEnd = asciiEnd - readUint32(bytes, textEnd);
    if (valueEnd <= this.#at) cutShort();
    this.#asciiPool.open(bytes, valueEnd, asciiEnd);
    this.#textPool.open(bytes, asciiEnd, textEnd);
    this.#at++;
    this.#end = valueEnd;
  }

  /** Passes over `size` bytes, and gives their offset. */
  #advance(size: number): number {
    const at = this.#at;
    if (size > this.#end - at) cutShort();
    this.#at = at + size;
    return at;
  }

  #first(): number {
    return this.#bytes[this.#advance(1)];
  }

  /** The number that goes with an item's first byte: its value, length or tag. */
  #argument(first: number): number {
    const minor = first & 31;
    if (minor < 24) return minor;
    if (minor > C.EIGHT_BYTES) refuse("it is not well-formed CBOR");
    const view = this.#view;
    const at = this.#advance(1 << (minor - 24));
    if (minor === 24) return view.getUint8(at);
    if (minor === 25) return view.getUint16(at);
    return minor === 26 ? view.getUint32(at) : Number(view.getBigUint64(at));
  }

  #spend(objects: number): void {
    if ((this.#objectsLeft -= objects) < 0) refuse("it holds too many objects: send it as a stream");
  }

  #value(depth: number): unknown {
    const first = this.#first();
    switch (first >> 5) {
      case C.UNSIGNED >> 5:
        return (first & 31) === C.EIGHT_BYTES ? this.#view.getBigUint64(this.#advance(8)) : this.#argument(first);
      case C.NEGATIVE >> 5:
        return (first & 31) === C.EIGHT_BYTES
          ? -1n - this.#view.getBigUint64(this.#advance(8))
          : -1 - this.#argument(first);
      case C.BYTES >> 5:
        return this.#owned ? this.#byteString(first) : new Uint8Array(this.#byteString(first));
      case C.TEXT >> 5:
        if (first === C.POOLED_ASCII && this.#packed) return this.#asciiPool.take(this.#first());
        if (first === C.POOLED_TEXT && this.#packed) return this.#textPool.take(this.#first());
        return readText(this.#bytes, this.#advance(this.#argument(first)), this.#at);
      case C.ARRAY >> 5:
        return this.#array(first, depth);
      case C.MAP >> 5:
        return this.#fields(first, depth);
      case C.TAG >> 5:
        return this.#tagged(this.#argument(first), depth);
      default:
        return this.#simple(first);
    }
  }

  #simple(first: number): unknown {
    switch (first) {
      case C.FALSE:
        return false;
      case C.TRUE:
        return true;
      case C.NULL:
        return null;
      case C.UNDEFINED:
        return undefined;
      case C.FLOAT64:
        return this.#view.getFloat64(this.#advance(8));
      case C.FLOAT32:
        return this.#view.getFloat32(this.#advance(4));
      case C.FLOAT16:
        return fromFloat16(this.#argument(first));
      default:
        refuse((first & 31) > C.EIGHT_BYTES ? "it is not well-formed CBOR" : "it has an unknown simple value");
    }
  }

  /** A view, and a Uint8Array even if the message is in a Buffer. */
  #byteString(first: number): Uint8Array {
    this.#spend(BYTES_WEIGHT);
    const { buffer, byteOffset } = this.#bytes;
    const length = this.#argument(first);
    return new Uint8Array(buffer, byteOffset + this.#advance(length), length);
  }

  /** Enters an array or a map. Gives its number of entries, or -1 if BREAK ends it. */
  #open(first: number, depth: number, itemsPerEntry: number): number {
    if (depth >= this.#maxDepth) refuse("it is nested too deeply: flatten it or raise maxDepth");
    this.#spend(1);
    if ((first & 31) === C.INDEFINITE) return -1;
    const count = this.#argument(first);
    if ((this.#itemsLeft -= count * itemsPerEntry) < 0) cutShort();
    return count;
  }

  /** Whether entry `i` is there, of the `count` that `#open` gave. */
  #has(i: number, count: number, itemsPerEntry: number): boolean {
    if (count >= 0) return i < count;
    const ended = this.#bytes[this.#at] === C.BREAK;
    if (ended) this.#at++;
    else this.#itemsLeft -= itemsPerEntry;
    return !ended;
  }

  #array(first: number, depth: number): unknown[] {
    const count = this.#open(first, depth, 1);
    const items = count > 0 ? new Array(count) : [];
    for (let i = 0; this.#has(i, count, 1); i++) items[i] = this.#value(depth + 1);
    return items;
  }

  #fields(first: number, depth: number): Fields {
    const count = this.#open(first, depth, 2);
    const fields: Fields = {};
    for (let i = 0; this.#has(i, count, 2); i++) {
      const isNumbered = this.#bytes[this.#at] === C.NUMBERED_KEY && this.#packed;
      const known = isNumbered ? this.#numberedKey() : this.#spelledKey(depth + 1);
      // Two lines store fields, for the reason that `KeyReader` gives.
      if (known !== undefined) fields[known] = this.#value(depth + 1);
      else fields[acceptedKey(this.#keys.fresh)] = this.#value(depth + 1);
    }
    return fields;
  }

  #numberedKey(): string {
    const number = this.#bytes[this.#advance(2) + 1];
    if (number >= this.#keys.count) refuse("it uses a key number that no key has");
    const key = this.#keys.numbered(number);
    if ((this.#numberedTextLeft -= key.length + 1) < 0) refuse("its numbered keys stand for too much: spell them");
    return key;
  }

  /** Like `KeyReader.read`, for a key in any form. */
  #spelledKey(depth: number): string | undefined {
    const first = this.#bytes[this.#at];
    if (first < C.TEXT || first > (C.TEXT | C.EIGHT_BYTES)) {
      const key = this.#value(depth);
      if (typeof key === "object" && key !== null) refuse("it has a key that is not text");
      this.#keys.fresh = `${key}`;
      return;
    }
    const length = this.#argument(this.#first());
    const start = this.#advance(length);
    if (length <= C.LONGEST_NUMBERED) return this.#keys.read(this.#bytes, this.#view, start, this.#at);
    this.#keys.fresh = readText(this.#bytes, start, this.#at);
  }

  #map(first: number, depth: number): Map<unknown, unknown> {
    const count = this.#open(first, depth, 2);
    const map = new Map();
    for (let i = 0; this.#has(i, count, 2); i++) map.set(this.#value(depth + 1), this.#value(depth + 1));
    return map;
  }

  /** Each tag takes one kind of item and never another tag, so tags cannot nest without a container between them. */
  #tagged(tag: number, depth: number): unknown {
    this.#spend(tag === C.NAMED_OBJECT || tag === C.BLOB ? HEAVY_WEIGHT : TAG_WEIGHT);
    if (this.#at >= this.#end) cutShort();
    const major = this.#bytes[this.#at] & 0xe0;
    let value: unknown;
    if (major === C.MAP) {
      if (tag === C.TABLE) value = this.#table(depth);
      else if (tag === C.EXPLICIT_MAP) value = this.#map(this.#first(), depth);
    } else if (major === C.ARRAY) {
      if (tag === C.SET) value = new Set(this.#array(this.#first(), depth));
      else if (tag === C.NAMED_OBJECT) value = toNamedObject(this.#array(this.#first(), depth));
      else if (tag === C.BLOB) value = toBlob(this.#array(this.#first(), depth));
    } else if (major === C.BYTES) value = this.#taggedBytes(tag, this.#byteString(this.#first()));
    else if (major === C.TEXT) {
      if (tag === C.DATE_TEXT) value = new Date(this.#value(depth) as string);
      else if (tag === C.ESCAPED_TEXT) value = unescaped(this.#value(depth) as string);
    } else if (major !== C.TAG && tag === C.DATE_SECONDS) value = toDate(Number(this.#value(depth)));
    return value ?? refuse(`it uses CBOR tag ${tag} in a way that is not supported`);
  }

  #taggedBytes(tag: number, bytes: Uint8Array): unknown {
    if (tag === C.BIGINT || tag === C.NEGATIVE_BIGINT) {
      if (bytes.length > C.MAX_BIGINT_BYTES) refuse(`it has a bigint of over ${C.MAX_BIGINT_BYTES} bytes`);
      this.#spend(bytes.length);
      const magnitude = bytes.reduce((sum, byte) => sum << 8n | BigInt(byte), 0n);
      return tag === C.BIGINT ? magnitude : -1n - magnitude;
    }
    const TypedArray = TYPED_ARRAYS.get(tag);
    return TypedArray && new TypedArray(bytes.slice().buffer);
  }

  #table(depth: number): Fields[] {
    // A table stands for two levels, whatever form its columns have.
    if (depth + 1 >= this.#maxDepth) refuse("it is nested too deeply: flatten it or raise maxDepth");
    return toRows(this.#fields(this.#first(), depth), (keys, rows) => {
      const text = keyText(keys, rows);
      if ((this.#tableTextLeft -= text) < 0) refuse("its tables stand for too much: send them as plain arrays");
      this.size += text + rows * (OBJECT_SIZE + keys.length * VALUE_SIZE);
    });
  }
}

function toBlob([bytes, type, name, lastModified]: unknown[]): Blob | undefined {
  if (!(bytes instanceof Uint8Array) || typeof type !== "string") return;
  const parts = [bytes as Uint8Array<ArrayBuffer>];
  const isFile = typeof name === "string" && typeof lastModified === "number";
  return isFile ? new File(parts, name, { type, lastModified }) : new Blob(parts, { type });
}

function fromFloat16(bits: number): number {
  const exponent = bits >> 10 & 31, fraction = bits & 1023;
  const finite = exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25);
  const magnitude = exponent < 31 ? finite : fraction === 0 ? Infinity : NaN;
  return bits & 0x8000 ? -magnitude : magnitude;
}

/** Whole seconds are scaled apart from the rest, or a distant date would be a millisecond off. */
function toDate(seconds: number): Date {
  const whole = Math.floor(seconds);
  return new Date(whole * 1000 + Math.round((seconds - whole) * 1000));
}

function toNamedObject([name, text, flags]: unknown[]): Error | RegExp {
  const message = typeof text === "string" ? text : "";
  if (name === "RegExp") return new RegExp(message, typeof flags === "string" ? flags : "");
  const error = new (ERROR_CLASSES.find((known) => known.name === name) ?? Error)(message);
  const isRenamed = typeof name === "string" && name !== error.name;
  return isRenamed ? Object.defineProperty(error, "name", { value: name, writable: true, configurable: true }) : error;
}

function unescaped(json: string): string | undefined {
  try {
    if (json[0] === '"') return JSON.parse(json);
  } catch { /* The parser's message would quote the text. */ }
}
