/** Keys repeat, within a body and from one body to the next. The reader remembers them, so as not to decode each anew. */
import { KEY_NUMBERS, LONGEST_NUMBERED } from "./format.ts";
import { readText } from "./text.ts";

const SLOT_BITS = 12, SLOTS = 2 ** SLOT_BITS;
/** A slot has the last byte of a key's head, which tells its length, and then its text. */
const SLOT_WORDS = Math.ceil((1 + LONGEST_NUMBERED) / 4);

/**
 * Reads keys of up to `LONGEST_NUMBERED` bytes, and numbers them. A key that has come before is given as the engine's own
 * string for it: once a line of code has stored a field by any other string, Bun runs that line at half the speed.
 */
export class KeyReader {
  /** How many keys the body in hand has spelled. */
  count = 0;
  /** The key last read, if it had not come before. */
  fresh = "";
  readonly #slots = new Int32Array(SLOTS * SLOT_WORDS);
  readonly #slotKeys = new Array<string | undefined>(SLOTS).fill(undefined);
  /** By number. Where the first has no key, the second has. */
  readonly #interned = new Array<string | undefined>(KEY_NUMBERS).fill(undefined);
  readonly #fresh = new Array<string>(KEY_NUMBERS).fill("");

  /** `number` is below `count`. */
  numbered(number: number): string {
    return this.#interned[number] ??= interned(this.#fresh[number]);
  }

  /** Gives the key, or else undefined and sets `fresh`. `view` is a view of `bytes`. */
  read(bytes: Uint8Array, view: DataView, start: number, end: number): string | undefined {
    const number = this.count++ & (KEY_NUMBERS - 1);
    const hasWholeWords = end + 3 <= bytes.length;
    const slot = hasWholeWords ? this.#recall(view, start - 1, end - start) : -1;
    if (slot >= 0) return this.#interned[number] = this.#slotKeys[slot] ??= interned(readText(bytes, start, end));
    this.fresh = this.#fresh[number] = readText(bytes, start, end);
    return this.#interned[number] = undefined;
  }

  /** Gives the slot of a key that has come before. Otherwise it gives the key a slot, and returns -1. */
  #recall(view: DataView, from: number, length: number): number {
    const slots = this.#slots;
    const last = length >> 2;
    // The last word, without what follows the key.
    const tail = view.getInt32(from + 4 * last, true) & (-1 >>> (24 - 8 * (length & 3)));
    let hash = tail;
    for (let i = 0; i < last; i++) hash = Math.imul(hash, 31) + view.getInt32(from + 4 * i, true) | 0;
    const slot = Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
    const at = slot * SLOT_WORDS;
    let same = 0;
    while (same < last && slots[at + same] === view.getInt32(from + 4 * same, true)) same++;
    if (same === last && slots[at + last] === tail) return slot;
    for (let i = same; i < last; i++) slots[at + i] = view.getInt32(from + 4 * i, true);
    slots[at + last] = tail;
    this.#slotKeys[slot] = undefined;
    return -1;
  }
}

const holder = Object.create(null);

function interned(key: string): string {
  holder[acceptedKey(key)] = true;
  const [own] = Object.keys(holder);
  delete holder[own];
  return own;
}

export function acceptedKey(key: string): string {
  if (key === "__proto__") throw new Error("it has the key __proto__");
  return key;
}
