/**
 * The short texts of a packed body travel joined, so that the reader calls the engine's decoder once for many. ASCII has
 * a pool to itself, since a string cut from other text takes two bytes for each character, and slows all that reads it.
 */
import { readText, writeShortText } from "./text.ts";

const FIRST_SIZE = 4096;
const LARGEST_KEPT = 2 ** 20;
/** A string that is cut from another keeps all of that in memory, so a pool is decoded this many bytes at a time. */
const PIECE = 1024;
const NOTHING = new Uint8Array(0);

export class PoolWriter {
  bytes: Uint8Array = NOTHING;
  length = 0;

  reset(): void {
    this.length = 0;
    if (this.bytes.length > LARGEST_KEPT) this.bytes = NOTHING;
  }

  /** Gives false, having added nothing, for text that is not ASCII. */
  addAscii(text: string): boolean {
    const size = text.length;
    const at = this.length;
    const bytes = this.#withRoom(size);
    for (let i = 0; i < size; i++) {
      const unit = text.charCodeAt(i);
      if (unit >= 0x80) return false;
      bytes[at + i] = unit;
    }
    this.length = at + size;
    return true;
  }

  /** Gives false, having added nothing, for text with a lone surrogate. */
  add(text: string): boolean {
    const end = writeShortText(text, this.#withRoom(3 * text.length), this.length);
    if (end >= 0) this.length = end;
    return end >= 0;
  }

  #withRoom(size: number): Uint8Array {
    const { bytes } = this;
    if (this.length + size <= bytes.length) return bytes;
    (this.bytes = new Uint8Array(Math.max(FIRST_SIZE, 2 * bytes.length))).set(bytes);
    return this.bytes;
  }
}

export class PoolReader {
  /** The bytes that are not yet decoded. */
  #bytes: Uint8Array = NOTHING;
  #next = 0;
  #end = 0;
  /** The decoded text, its length, and how much of it has been taken. */
  #text = "";
  #size = 0;
  #taken = 0;

  get isUsedUp(): boolean {
    return this.#next === this.#end && this.#taken === this.#size;
  }

  open(bytes: Uint8Array, start: number, end: number): void {
    this.#bytes = bytes;
    this.#next = start;
    this.#end = end;
  }

  close(): void {
    this.open(NOTHING, 0, 0);
    this.#text = "";
    this.#size = this.#taken = 0;
  }

  /** `length` is in UTF-16 units, and at most 255, which one piece always holds. */
  take(length: number): string {
    if (this.#taken + length > this.#size) this.#decodePiece(length);
    const from = this.#taken;
    return this.#text.substring(from, this.#taken = from + length);
  }

  #decodePiece(wanted: number): void {
    const bytes = this.#bytes;
    const start = this.#next;
    let end = Math.min(start + PIECE, this.#end);
    // A piece must not end within a character.
    for (let more = 3; more > 0 && end < this.#end && (bytes[end] & 0xc0) === 0x80; more--) end++;
    this.#text = this.#text.slice(this.#taken) + readText(bytes, start, end);
    this.#next = end;
    this.#size = this.#text.length;
    this.#taken = 0;
    if (wanted > this.#size) throw new Error("it takes more text than its pool has");
  }
}
