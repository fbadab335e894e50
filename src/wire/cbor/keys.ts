/** Keys repeat, within a body and from one body to the next. Both ends remember them, so as not to spell each anew. */
import { KEY_NUMBERS, LONGEST_SHORT } from "./format.ts";
import { readText } from "./text.ts";

/** How many keys each end remembers. */
const SLOT_BITS = 12, REMEMBERED = 2 ** SLOT_BITS;

/** A key that has been written. */
export class KnownKey {
  readonly text: string;
  /** The number that it was last given, and the round that this was in. */
  number = 0;
  round = -1;
  /** The key that came after it last time, and so most likely will again. */
  next: KnownKey = this;
  wasSpelled = false;
  /** Its CBOR item as little-endian words, once it has been spelled twice. */
  words: number[] | undefined = undefined;

  constructor(text: string) {
    this.text = text;
  }
}

/** The writer's side of numbered keys. */
export class KeyNumbers {
  /** Stands before the first key of every object. */
  start: KnownKey = new KnownKey("");
  /** Only the numbers that were given in this round hold. */
  round = 0;
  readonly #known = new Map<string, KnownKey>();
  #count = 0;

  /** Ends every number, for a new body or because the next would be 0 again. */
  nextRound(): void {
    this.#count = 0;
    this.round++;
  }

  /** Finds a key that `previous.next` did not foretell. */
  find(text: string, previous: KnownKey): KnownKey {
    if (text.length > LONGEST_SHORT) return new KnownKey(text);
    return previous.next = this.#known.get(text) ?? this.#learn(text);
  }

  /** A short key has been spelled, and so takes the next number. */
  add(key: KnownKey): void {
    if (this.#count === KEY_NUMBERS) this.nextRound();
    key.number = this.#count++;
    key.round = this.round;
  }

  #learn(text: string): KnownKey {
    if (this.#known.size === REMEMBERED) {
      this.#known.clear();
      this.start = new KnownKey("");
    }
    const key = new KnownKey(text);
    this.#known.set(text, key);
    return key;
  }
}

/** Each slot has a key's CBOR item, as words. */
const SLOT_WORDS = (1 + LONGEST_SHORT) / 4;
const slots = new Int32Array(REMEMBERED * SLOT_WORDS);
const slotKeys = new Array<string>(REMEMBERED).fill("");

/** Reads the key whose first byte is at `item`, and whose text is up to `LONGEST_SHORT` bytes. `view` is of `bytes`. */
export function readShortKey(bytes: Uint8Array, item: number, length: number, view: DataView): string {
  const last = length >> 2;
  const endsTheBytes = item + 4 * last + 4 > bytes.length;
  if (endsTheBytes) return interned(readText(bytes, item + 1, item + 1 + length));
  // The last word, without what follows the key.
  const tail = view.getInt32(item + 4 * last, true) & (-1 >>> (24 - 8 * (length & 3)));
  let hash = tail;
  for (let i = 0; i < last; i++) hash = Math.imul(hash, 31) + view.getInt32(item + 4 * i, true) | 0;
  const slot = Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
  const at = slot * SLOT_WORDS;
  let same = 0;
  while (same < last && slots[at + same] === view.getInt32(item + 4 * same, true)) same++;
  if (same === last && slots[at + last] === tail) return slotKeys[slot];
  for (let i = same; i < last; i++) slots[at + i] = view.getInt32(item + 4 * i, true);
  slots[at + last] = tail;
  return slotKeys[slot] = interned(readText(bytes, item + 1, item + 1 + length));
}

const holder = Object.create(null);

/** The engine's own copy of a key. Once Bun has stored a field by any other, it takes twice as long over all. */
function interned(key: string): string {
  holder[key] = true;
  const [own] = Object.keys(holder);
  delete holder[own];
  return own;
}
