import * as C from "./format.ts";
import { writeShortText } from "./text.ts";

/** Values are written one after another into a slab, and handed out as views of it. */
const SLAB_SIZE = 2 ** 17;
const LARGEST_KEPT = 2 ** 21;
/** The most that a head or a number takes. */
const MARGIN = 9;
/** The engine writes text of this length faster than a loop does. */
const LONG_TEXT = 64;
/** And copies this many bytes faster. */
const LONG_COPY = 64;

const utf8 = new TextEncoder();

function headSize(argument: number): number {
  return argument < 24 ? 1 : argument < 0x100 ? 2 : argument < 0x10000 ? 3 : 5;
}

/** Writes the bytes of CBOR's heads, numbers and texts. */
export class Output {
  #bytes = new Uint8Array(0);
  #buffer = this.#bytes.buffer;
  #view = new DataView(this.#buffer);
  /** Where the value in hand starts. What lies before it has been handed out. */
  #start = 0;
  #at = 0;
  #lastTaken: Uint8Array | undefined = undefined;
  /** Up to here, there is room for `MARGIN` bytes. */
  #full = -1;

  /** The bytes written of the value in hand. */
  get length(): number {
    return this.#at - this.#start;
  }

  /** Ends the value in hand. Later writes leave the view unchanged. */
  take(): Uint8Array {
    const value = new Uint8Array(this.#buffer, this.#start, this.length);
    this.#start = this.#at;
    this.#lastTaken = value;
    this.discard();
    return value;
  }

  /** Uses the room of a value again, if it is the last that was taken. No value may be in hand. */
  takeBack(value: Uint8Array): void {
    if (value !== this.#lastTaken) return;
    this.#lastTaken = undefined;
    this.#at = this.#start -= value.length;
  }

  /** Drops the value in hand, and a slab that a large value has grown. */
  discard(): void {
    this.#at = this.#start;
    if (this.#full > LARGEST_KEPT) this.#moveTo(0);
  }

  byte(byte: number): void {
    if (this.#at > this.#full) this.#grow(MARGIN);
    this.#bytes[this.#at++] = byte;
  }

  pair(first: number, second: number): void {
    if (this.#at > this.#full) this.#grow(MARGIN);
    const at = this.#at;
    this.#bytes[at] = first;
    this.#bytes[at + 1] = second;
    this.#at = at + 2;
  }

  word(value: number): void {
    if (this.#at > this.#full) this.#grow(MARGIN);
    this.#view.setUint32(this.#at, value);
    this.#at += 4;
  }

  /** What was written since `length` was `offset`, in a form that `repeat` writes quickly. */
  wordsFrom(offset: number): number[] {
    if (this.#at > this.#full) this.#grow(MARGIN);
    const words = [];
    for (let at = this.#start + offset; at < this.#at; at += 4) words.push(this.#view.getInt32(at, true));
    return words;
  }

  /** Writes `size` bytes that `wordsFrom` gave. */
  repeat(words: number[], size: number): void {
    this.#reserve(size);
    const view = this.#view;
    const at = this.#at;
    for (let i = 0; i < words.length; i++) view.setInt32(at + 4 * i, words[i], true);
    this.#at = at + size;
  }

  /** Copies the first `length` bytes of `source`. */
  copy(source: Uint8Array, length: number): void {
    this.#reserve(length);
    const bytes = this.#bytes;
    const at = this.#at;
    if (length >= LONG_COPY) bytes.set(source.subarray(0, length), at);
    else for (let i = 0; i < length; i++) bytes[at + i] = source[i];
    this.#at = at + length;
  }

  /** Changes a byte that was written when `length` was `offset`. */
  patch(offset: number, byte: number): void {
    this.#bytes[this.#start + offset] = byte;
  }

  /** `argument` is below 2 ** 32. */
  head(major: number, argument: number): void {
    if (this.#at > this.#full) this.#grow(MARGIN);
    const bytes = this.#bytes;
    const at = this.#at;
    if (argument < 24) {
      bytes[at] = major | argument;
      this.#at = at + 1;
    } else if (argument < 0x100) {
      bytes[at] = major | 24;
      bytes[at + 1] = argument;
      this.#at = at + 2;
    } else if (argument < 0x10000) {
      bytes[at] = major | 25;
      this.#view.setUint16(at + 1, argument);
      this.#at = at + 3;
    } else {
      bytes[at] = major | 26;
      this.#view.setUint32(at + 1, argument);
      this.#at = at + 5;
    }
  }

  longHead(major: number, argument: bigint): void {
    this.byte(major | C.EIGHT_BYTES);
    if (this.#at > this.#full) this.#grow(MARGIN);
    this.#view.setBigUint64(this.#at, argument);
    this.#at += 8;
  }

  number(value: number): void {
    if (value >>> 0 === value && (value !== 0 || 1 / value > 0)) return this.head(C.UNSIGNED, value);
    if (value < 0 && value >= -(2 ** 32) && Number.isInteger(value)) return this.head(C.NEGATIVE, -1 - value);
    if (this.#at > this.#full) this.#grow(MARGIN);
    this.#bytes[this.#at] = C.FLOAT64;
    this.#view.setFloat64(this.#at + 1, value);
    this.#at += 9;
  }

  /** A byte string. Without `content`, its bytes are left for the caller to fill in. */
  byteString(length: number, content?: Uint8Array): void {
    this.head(C.BYTES, length);
    this.#reserve(length);
    if (content) this.#bytes.set(content, this.#at);
    this.#at += length;
  }

  /** Gives false, having written nothing, for text with a lone surrogate, which UTF-8 cannot hold. */
  text(text: string): boolean {
    const { length } = text;
    this.#reserve(3 * length + 10);
    const bytes = this.#bytes;
    // The head's size is a guess until the text has been written.
    const from = this.#at + headSize(length);
    const end = length < LONG_TEXT ? writeShortText(text, bytes, from) : this.#writeLongText(text, from);
    if (end < 0) return false;
    const size = end - from;
    if (size < 24) {
      bytes[from - 1] = C.TEXT | size;
      this.#at = end;
      return true;
    }
    const content = this.#at + headSize(size);
    if (content !== from) bytes.copyWithin(content, from, end);
    this.head(C.TEXT, size);
    this.#at += size;
    return true;
  }

  /** Like `writeShortText`. */
  #writeLongText(text: string, from: number): number {
    const { written } = utf8.encodeInto(text, new Uint8Array(this.#buffer, from, 3 * text.length));
    const isAscii = written === text.length;
    return isAscii || text.isWellFormed() ? from + written : -1;
  }

  #reserve(size: number): void {
    if (this.#at + size > this.#full) this.#grow(size + MARGIN);
  }

  #grow(size: number): void {
    const needed = this.length + size;
    this.#moveTo(Math.max(SLAB_SIZE, needed + Math.min(7 * needed, Math.max(this.length, LARGEST_KEPT / 2))));
  }

  #moveTo(size: number): void {
    const slab = new Uint8Array(size);
    slab.set(this.#bytes.subarray(this.#start, this.#at));
    this.#at = this.length;
    this.#start = 0;
    this.#lastTaken = undefined;
    this.#bytes = slab;
    this.#full = size - MARGIN;
    this.#view = new DataView(this.#buffer = slab.buffer);
  }
}
