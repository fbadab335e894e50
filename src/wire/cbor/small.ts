/**
 * Stands in for cbor_x.ts in browser and Worker bundles, through the npm package's `browser` field. cbor-x is a quarter
 * of such a bundle, and probes `new Function` as it loads, which a content security policy reports. The tests hold the
 * two to the same values.
 */

const UINT = 0, NEGATIVE = 1, BYTES = 2, TEXT = 3, ARRAY = 4, MAP = 5, TAG = 6;
const SIMPLE_VALUES = [false, true, null, undefined];
const TYPED_ARRAYS: Record<number, new (buffer: ArrayBuffer) => ArrayBufferView> = {
  68: Uint8ClampedArray,
  69: Uint16Array,
  70: Uint32Array,
  71: BigUint64Array,
  72: Int8Array,
  77: Int16Array,
  78: Int32Array,
  79: BigInt64Array,
  85: Float32Array,
  86: Float64Array,
};

export const FEATURES: string[] = [];
export const rowsSize = 0;

const toUtf8 = new TextEncoder();
const fromUtf8 = new TextDecoder("utf-8", { ignoreBOM: true });

export function encode(root: unknown, _tables?: boolean): Uint8Array {
  let bytes = new Uint8Array(64);
  let length = 0;

  function put(part: ArrayLike<number>): void {
    const written = bytes;
    if (length + part.length > bytes.length) (bytes = new Uint8Array(2 * length + part.length)).set(written);
    bytes.set(part, length);
    length += part.length;
  }

  function head(major: number, n: number): void {
    const first = major << 5;
    put(
      n < 24
        ? [first | n]
        : n < 256
        ? [first | 24, n]
        : n < 65536
        ? [first | 25, n >> 8, n]
        : [first | 26, n >> 24, n >> 16, n >> 8, n],
    );
  }

  function string(major: number, content: ArrayLike<number>): void {
    head(major, content.length);
    put(content);
  }

  function tagged(tag: number, value: unknown): void {
    head(TAG, tag);
    write(value);
  }

  function entries(pairs: unknown[][]): void {
    head(MAP, pairs.length);
    for (const pair of pairs) pair.forEach(write);
  }

  function write(value: unknown): void {
    if (typeof value === "string") string(TEXT, toUtf8.encode(value));
    else if (typeof value === "number") {
      if ((value | 0) === value) value < 0 ? head(NEGATIVE, ~value) : head(UINT, value);
      else put([0xfb, ...new Uint8Array(Float64Array.of(value).buffer).reverse()]);
    } else if (typeof value === "bigint") {
      const digits = [];
      for (let rest = value < 0n ? ~value : value; rest; rest >>= 8n) digits.push(Number(rest & 255n));
      tagged(value < 0n ? 3 : 2, new Uint8Array(digits.reverse()));
    } else if (SIMPLE_VALUES.includes(value as null)) put([0xf4 + SIMPLE_VALUES.indexOf(value as null)]);
    else if (typeof value !== "object" || Symbol.asyncIterator in value!) {
      throw new TypeError(`it has a ${typeof value} with no form`);
    } else if (value instanceof Date) tagged(1, +value / 1000);
    else if (value instanceof Set) tagged(258, [...value]);
    else if (value instanceof Error) tagged(27, [value.name, value.message]);
    else if (value instanceof RegExp) tagged(27, ["RegExp", value.source, value.flags]);
    else if (value instanceof ArrayBuffer) write(new Uint8Array(value));
    else if (ArrayBuffer.isView(value)) {
      for (const tag in TYPED_ARRAYS) if (value instanceof TYPED_ARRAYS[tag]) head(TAG, +tag);
      string(BYTES, new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    } else if (value instanceof Map) {
      head(TAG, 259);
      entries([...value]);
    } else if (Symbol.iterator in value!) {
      const items = [...value as Iterable<unknown>];
      head(ARRAY, items.length);
      items.forEach(write);
    } else entries(Object.entries(value!));
  }

  write(root);
  return bytes.subarray(0, length);
}

function halfFloat(bits: number): number {
  const exponent = bits >> 10 & 31;
  const fraction = bits & 1023;
  const size = exponent === 31
    ? fraction ? NaN : Infinity
    : (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
  return bits >> 15 ? -size : size;
}

function untag(tag: number, value: never): unknown {
  if (tag < 2) return new Date(tag ? Math.round(value * 1000) : value);
  if (tag < 4) {
    const size = (value as Uint8Array).reduce((sum, byte) => sum << 8n | BigInt(byte), 0n);
    return tag === 2 ? size : ~size;
  }
  if (tag === 27) return value[0] === "RegExp" ? new RegExp(value[1], value[2]) : new Error(value[1]);
  if (tag === 258) return new Set(value);
  if (tag > 259) throw new Error("it has a table");
  return tag in TYPED_ARRAYS ? new TYPED_ARRAYS[tag]((value as Uint8Array<ArrayBuffer>).buffer) : value;
}

/** Only for bytes that `checkValue` has accepted. */
export function decode(bytes: Uint8Array, _owned: boolean): unknown {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;

  function read(tag?: number): unknown {
    const major = bytes[at] >> 5;
    const minor = bytes[at++] & 31;
    const start = at;
    let n = minor < 24 ? minor : minor < 31 ? 0 : Infinity;
    if (minor > 23 && minor < 31) { while (at < start + (1 << minor - 24)) n = n * 256 + bytes[at++]; }

    if (major === UINT) return minor === 27 ? view.getBigUint64(start) : n;
    if (major === NEGATIVE) return minor === 27 ? ~view.getBigUint64(start) : -1 - n;
    if (major === BYTES) return bytes.slice(at, at += n);
    if (major === TEXT) return fromUtf8.decode(bytes.subarray(at, at += n));
    if (major === TAG) return untag(n, read(n) as never);
    if (major > TAG) {
      return minor < 24
        ? SIMPLE_VALUES[n - 20]
        : minor === 25
        ? halfFloat(n)
        : view[minor === 26 ? "getFloat32" : "getFloat64"](start);
    }
    const items: unknown[] = [];
    while (n-- > 0 && !(minor === 31 && bytes[at] === 0xff && ++at)) {
      items.push(major === MAP ? [read(), read()] : read());
    }
    return major === ARRAY ? items : tag ? new Map(items as never) : Object.fromEntries(items as never);
  }

  return read();
}
