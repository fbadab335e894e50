import { RpcError } from "../../../mod.ts";
import { tooLarge } from "../../util.ts";
import { encodeUnits } from "./strings.ts";
import * as T from "./tokens.ts";

const CHUNK = 0x8000;
const BUFFER_SIZE = 2 ** 17;
/** Smaller messages are lent rather than copied. `Batch` copies those at once, and keeps only far larger ones. */
const LENT_BELOW = 4096;

/** Taken while in use, because a getter on the value being written could start another message. */
let spare: Uint8Array | undefined;

/** Writes the Hessian values that hold no other, in the shortest form, as Java does. */
export class Output {
  #bytes = spare ?? new Uint8Array(BUFFER_SIZE);
  #at = 0;
  readonly #limit: number;

  constructor(limit: number) {
    spare = undefined;
    this.#limit = limit;
  }

  /** The message. A small one is valid only until the next `Output` is made. */
  finish(): Uint8Array {
    const bytes = this.#bytes;
    if (bytes.length > BUFFER_SIZE) {
      this.#checkSize(this.#at);
      return bytes.subarray(0, this.#at);
    }
    spare = bytes;
    this.#checkSize(this.#at);
    return this.#at < LENT_BELOW ? new Uint8Array(bytes.buffer, 0, this.#at) : bytes.slice(0, this.#at);
  }

  byte(value: number): void {
    this.#room(1)[this.#at++] = value;
  }

  /** Bytes that are Hessian already. */
  raw(bytes: Uint8Array): void {
    this.#room(bytes.length).set(bytes, this.#at);
    this.#at += bytes.length;
  }

  int(value: number): void {
    if (value >= -16 && value <= 47) this.byte(0x90 + value);
    else if (value >= -2048 && value <= 2047) this.#tagged(0xc8 + (value >> 8), value, 1);
    else if (value >= -262144 && value <= 262143) this.#tagged(0xd4 + (value >> 16), value, 2);
    else this.#tagged(T.INT, value, 4);
  }

  long(wide: bigint): void {
    const value = Number(wide);
    if ((value | 0) !== value) {
      T.WIDE.setBigInt64(0, wide);
      this.#wide(T.LONG);
    } else if (value >= -8 && value <= 15) this.byte(0xe0 + value);
    else if (value >= -2048 && value <= 2047) this.#tagged(0xf8 + (value >> 8), value, 1);
    else if (value >= -262144 && value <= 262143) this.#tagged(0x3c + (value >> 16), value, 2);
    else this.#tagged(T.LONG_IN_INT, value, 4);
  }

  double(value: number): void {
    // Java's short forms lose the sign of zero; it reads the long form well.
    if (!Object.is(value, -0)) {
      if (value === 0 || value === 1) return this.byte(T.DOUBLE_ZERO + value);
      if (value << 24 >> 24 === value) return this.#tagged(T.DOUBLE_IN_BYTE, value, 1);
      if (value << 16 >> 16 === value) return this.#tagged(T.DOUBLE_IN_SHORT, value, 2);
      const thousandths = value * 1000 | 0;
      if (0.001 * thousandths === value) return this.#tagged(T.DOUBLE_IN_THOUSANDTHS, thousandths, 4);
    }
    T.WIDE.setFloat64(0, value);
    this.#wide(T.DOUBLE);
  }

  date(value: Date): void {
    const ms = value.getTime();
    const minutes = ms / 60_000 | 0;
    if (minutes * 60_000 === ms) return this.#tagged(T.DATE_IN_MINUTES, minutes, 4);
    T.WIDE.setInt32(0, Math.floor(ms / 2 ** 32));
    T.WIDE.setInt32(4, ms | 0);
    this.#wide(T.DATE);
  }

  string(text: string): void {
    if (text.length > CHUNK) this.#checkSize(text.length);
    while (text.length > CHUNK) {
      // As in Java, a chunk does not end inside a surrogate pair.
      const length = (text.charCodeAt(CHUNK - 1) & 0xfc00) === 0xd800 ? CHUNK - 1 : CHUNK;
      this.#tagged(T.STRING_CHUNK, length, 2);
      this.#units(text.slice(0, length));
      text = text.slice(length);
    }
    const { length } = text;
    if (length <= 31) this.byte(length);
    else if (length <= 1023) this.#tagged(0x30 + (length >> 8), length, 1);
    else this.#tagged(T.STRING, length, 2);
    this.#units(text);
  }

  binary(bytes: Uint8Array): void {
    this.#checkSize(bytes.length);
    this.#room(bytes.length + 3 * Math.ceil(bytes.length / CHUNK) + 256);
    for (; bytes.length > CHUNK; bytes = bytes.subarray(CHUNK)) {
      this.#tagged(T.BINARY_CHUNK, CHUNK, 2);
      this.raw(bytes.subarray(0, CHUNK));
    }
    const { length } = bytes;
    if (length <= 15) this.byte(0x20 + length);
    else if (length <= 1023) this.#tagged(0x34 + (length >> 8), length, 1);
    else this.#tagged(T.BINARY, length, 2);
    this.raw(bytes);
  }

  #units(text: string): void {
    this.#at = encodeUnits(text, this.#room(3 * text.length), this.#at);
  }

  /** A tag, then the low `size` bytes of the value. */
  #tagged(tag: number, value: number, size: number): void {
    const bytes = this.#room(5);
    let at = this.#at;
    bytes[at++] = tag;
    while (size-- > 0) bytes[at++] = value >> 8 * size;
    this.#at = at;
  }

  #wide(tag: number): void {
    const bytes = this.#room(9);
    bytes[this.#at++] = tag;
    for (let i = 0; i < 8; i++) bytes[this.#at++] = T.WIDE.getUint8(i);
  }

  #room(size: number): Uint8Array {
    if (this.#at + size <= this.#bytes.length) return this.#bytes;
    this.#checkSize(this.#at);
    const larger = new Uint8Array(Math.max(this.#at + size, 2 * this.#bytes.length));
    larger.set(this.#bytes.subarray(0, this.#at));
    if (this.#bytes.length === BUFFER_SIZE) spare = this.#bytes;
    return this.#bytes = larger;
  }

  #checkSize(size: number): void {
    if (size > this.#limit) throw new RpcError("too_large", tooLarge(size, this.#limit));
  }
}

/** Bytes to keep, for the parts that every message repeats. */
export function preEncoded(write: (output: Output) => void): Uint8Array {
  const output = new Output(Infinity);
  write(output);
  return output.finish().slice();
}
