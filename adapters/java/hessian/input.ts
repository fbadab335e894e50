import { RpcError } from "../../../mod.ts";
import { decodeAscii, decodeName, decodeUnits } from "./strings.ts";
import * as T from "./tokens.ts";

export function malformed(reason: string): RpcError {
  return new RpcError("serialization", `Cannot decode the Hessian value: ${reason}`);
}

export function isStringTag(tag: number): boolean {
  return tag < 0x20 || (tag >= 0x30 && tag <= 0x33) || tag === T.STRING || tag === T.STRING_CHUNK;
}

/** Reads the Hessian values that hold no other. Nothing that it gives is a view of its bytes. */
export class Input {
  at: number;
  readonly bytes: Uint8Array;
  readonly end: number;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
  }

  /** Checks a length from the wire before anything is allocated for it. */
  need(length: number): void {
    if (length < 0 || length > this.end - this.at) throw malformed("it ends too soon, or a length in it is false");
  }

  byte(): number {
    if (this.at >= this.end) this.need(1);
    return this.bytes[this.at++];
  }

  peek(): number {
    if (this.at >= this.end) this.need(1);
    return this.bytes[this.at];
  }

  int(): number {
    const tag = this.byte();
    if (tag !== T.INT && (tag < 0x80 || tag > 0xd7)) throw this.#unexpected(tag, "an int");
    return this.#int(tag);
  }

  string(): string {
    return this.#string(this.byte(), false);
  }

  /** A string that is likely to recur. Not for secrets: it is cached. */
  name(): string {
    return this.#string(this.byte(), true);
  }

  scalar(tag: number): unknown {
    if (tag >= 0x80) {
      if (tag <= 0xd7) return this.#int(tag);
      return BigInt(tag <= 0xef ? tag - 0xe0 : (tag - 0xf8) << 8 | this.byte());
    }
    if (isStringTag(tag)) return this.#string(tag, false);
    if (tag < 0x38) return this.#binary(tag);
    if (tag < 0x40) return BigInt((tag - 0x3c) << 16 | this.#uint16());
    switch (tag) {
      case T.NULL:
        return null;
      case T.TRUE:
        return true;
      case T.FALSE:
        return false;
      case T.INT:
        return this.#int32();
      case T.LONG_IN_INT:
        return BigInt(this.#int32());
      case T.LONG:
        return this.#wide().getBigInt64(0);
      case T.DOUBLE_ZERO:
        return 0;
      case T.DOUBLE_ONE:
        return 1;
      case T.DOUBLE_IN_BYTE:
        return this.byte() << 24 >> 24;
      case T.DOUBLE_IN_SHORT:
        return this.#uint16() << 16 >> 16;
      case T.DOUBLE_IN_THOUSANDTHS:
        // Dividing by 1000 would round differently from Java.
        return 0.001 * this.#int32();
      case T.DOUBLE:
        return this.#wide().getFloat64(0);
      case T.DATE:
        return new Date(this.#int32() * 2 ** 32 + (this.#int32() >>> 0));
      case T.DATE_IN_MINUTES:
        return new Date(this.#int32() * 60_000);
      case T.BINARY:
      case T.BINARY_CHUNK:
        return this.#binary(tag);
      default:
        throw this.#unexpected(tag, "a value");
    }
  }

  #unexpected(tag: number, wanted: string): RpcError {
    return malformed(`expected ${wanted}, got the tag 0x${tag.toString(16)}`);
  }

  #uint16(): number {
    return this.byte() << 8 | this.byte();
  }

  #int32(): number {
    this.need(4);
    const { bytes, at } = this;
    this.at = at + 4;
    return bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3];
  }

  #wide(): DataView {
    T.WIDE.setInt32(0, this.#int32());
    T.WIDE.setInt32(4, this.#int32());
    return T.WIDE;
  }

  #int(tag: number): number {
    if (tag === T.INT) return this.#int32();
    if (tag <= 0xbf) return tag - 0x90;
    return tag <= 0xcf ? (tag - 0xc8) << 8 | this.byte() : (tag - 0xd4) << 16 | this.#uint16();
  }

  #string(tag: number, cached: boolean): string {
    if (tag !== T.STRING_CHUNK) return this.#stringChunk(tag, cached);
    const chunks = [];
    for (; tag === T.STRING_CHUNK; tag = this.byte()) chunks.push(this.#stringChunk(tag, false));
    chunks.push(this.#stringChunk(tag, false));
    return chunks.join("");
  }

  #stringChunk(tag: number, cached: boolean): string {
    if (!isStringTag(tag)) throw this.#unexpected(tag, "a string");
    const length = tag < 0x20 ? tag : tag <= 0x33 ? (tag - 0x30) << 8 | this.byte() : this.#uint16();
    this.need(length);
    const ascii = cached ? decodeName(this.bytes, this.at, length) : decodeAscii(this.bytes, this.at, length);
    if (ascii !== undefined) {
      this.at += length;
      return ascii;
    }
    const text = decodeUnits(this, this.bytes, this.end, length);
    if (text === undefined) throw malformed("a string is cut short or badly encoded");
    return text;
  }

  #binaryLength(tag: number): number {
    let length: number;
    if (tag >= 0x20 && tag <= 0x2f) length = tag - 0x20;
    else if (tag >= 0x34 && tag <= 0x37) length = (tag - 0x34) << 8 | this.byte();
    else if (tag === T.BINARY || tag === T.BINARY_CHUNK) length = this.#uint16();
    else throw this.#unexpected(tag, "binary data");
    this.need(length);
    return length;
  }

  /** Measures the chunks, then copies them. */
  #binary(first: number): Uint8Array {
    const start = this.at;
    const eachChunk = (visit: (length: number) => void): void => {
      this.at = start;
      for (let tag = first;; tag = this.byte()) {
        const length = this.#binaryLength(tag);
        visit(length);
        this.at += length;
        if (tag !== T.BINARY_CHUNK) return;
      }
    };
    let total = 0;
    eachChunk((length) => total += length);
    const result = new Uint8Array(total);
    let filled = 0;
    eachChunk((length) => {
      result.set(this.bytes.subarray(this.at, this.at + length), filled);
      filled += length;
    });
    return result;
  }
}
