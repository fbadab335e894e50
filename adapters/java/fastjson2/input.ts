import { RpcError } from "../../../mod.ts";
import * as T from "./tokens.ts";

/** As many arguments as every runtime lets a function take. */
const UNITS_AT_ONCE = 4096;

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

export function malformed(reason: string): RpcError {
  return new RpcError("serialization", `Cannot decode the fastjson2 value: ${reason}`);
}

export function unexpected(tag: number, wanted: string): RpcError {
  return malformed(`expected ${wanted}, got the tag 0x${tag.toString(16)}`);
}

function fromUnits(units: Uint8Array | Uint16Array): string {
  let text = "";
  for (let i = 0; i < units.length; i += UNITS_AT_ONCE) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(i, i + UNITS_AT_ONCE));
  }
  return text;
}

/** `TextDecoder` would replace half a surrogate pair, which a Java string may hold. */
function fromUtf16(bytes: Uint8Array, isLittleEndian: boolean): string {
  if (bytes.length % 2 === 1) throw malformed("a UTF-16 string has an odd length");
  const high = Number(isLittleEndian);
  return fromUnits(new Uint16Array(bytes.length / 2).map((_, i) => bytes[2 * i + high] << 8 | bytes[2 * i + 1 - high]));
}

function fromMarkedUtf16(bytes: Uint8Array): string {
  const mark = bytes[0] << 8 | bytes[1];
  return fromUtf16(mark === 0xfeff || mark === 0xfffe ? bytes.subarray(2) : bytes, mark === 0xfffe);
}

/** Reads the numbers and strings of JSONB. */
export class Input {
  at = 0;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get left(): number {
    return this.#bytes.length - this.at;
  }

  /** Checks a length from the wire before anything is allocated for it. */
  need(length: number): void {
    if (length < 0 || length > this.left) throw malformed("it ends too soon, or a length in it is false");
  }

  peek(): number {
    this.need(1);
    return this.#bytes[this.at];
  }

  byte(): number {
    return this.#bytes[this.#skip(1)];
  }

  int16(): number {
    return this.#view.getInt16(this.#skip(2));
  }

  int32(): number {
    return this.#view.getInt32(this.#skip(4));
  }

  int64(): bigint {
    return this.#view.getBigInt64(this.#skip(8));
  }

  float32(): number {
    return this.#view.getFloat32(this.#skip(4));
  }

  float64(): number {
    return this.#view.getFloat64(this.#skip(8));
  }

  /** A view of the next bytes. */
  take(length: number = this.int()): Uint8Array {
    return this.#bytes.subarray(this.#skip(length), this.at);
  }

  int(tag: number = this.byte()): number {
    if (!T.isIntTag(tag)) throw unexpected(tag, "an int");
    if (tag === T.INT) return this.int32();
    if (tag < 0x30 || tag >= 0xf0) return tag << 24 >> 24;
    return tag < 0x40 ? (tag - 0x38) << 8 | this.byte() : (tag - 0x44) << 16 | this.int16() & 0xffff;
  }

  /** An int will do too. */
  long(tag: number = this.byte()): bigint {
    if (!T.isLongTag(tag)) return BigInt(this.int(tag));
    if (tag === T.LONG) return this.int64();
    if (tag === T.LONG_IN_INT) return BigInt(this.int32());
    if (tag >= 0xd8) return BigInt(tag - 0xe0);
    return BigInt(tag >= 0xc8 ? (tag - 0xd0) << 8 | this.byte() : (tag - 0xc4) << 16 | this.int16() & 0xffff);
  }

  string(tag: number = this.byte()): string {
    if (!T.isStringTag(tag)) throw unexpected(tag, "a string");
    const bytes = tag < T.LATIN1 ? this.take(tag - T.EMPTY_LATIN1) : this.take();
    switch (tag) {
      case T.UTF8:
        return utf8.decode(bytes);
      case T.UTF16:
        return fromMarkedUtf16(bytes);
      case T.UTF16_LE:
      case T.UTF16_BE:
        return fromUtf16(bytes, tag === T.UTF16_LE);
      case T.GB18030:
        return new TextDecoder("gb18030").decode(bytes);
      default:
        return fromUnits(bytes);
    }
  }

  /** Gives where they began. */
  #skip(length: number): number {
    this.need(length);
    return (this.at += length) - length;
  }
}
