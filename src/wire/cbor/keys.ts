/** Keys repeat, within a body and from one body to the next. Both ends remember them, so as not to spell each anew. */
import { KEY_NUMBERS, LONGEST_SHORT } from "./format.ts";
import { readText } from "./text.ts";

/** How many keys each end remembers. */
const REMEMBERED = 4096;
/** The count of spelled keys starts again here, to stay an integer that engines keep unboxed. */
const LAST_SERIAL = 2 ** 29;

/** A key that has been written. */
export class KnownKey {
  readonly text: string;
  /** How many keys had been spelled before it last was. */
  serial = -1;
  /** The key that came after it last time, and so most likely will again. */
  next: KnownKey = this;
  /** Its CBOR item as little-endian words, once it has been spelled twice. */
  words: number[] | undefined = undefined;

  constructor(text: string) {
    this.text = text;
  }
}

/** The writer's side of numbered keys: which number each key has in the body in hand. */
export class KeyNumbers {
  readonly #known = new Map<string, KnownKey>();
  #last = new KnownKey("");
  #spelled = 0;
  /** How many had been spelled when this body began. */
  #first = 0;

  /** Begins a body, in which no key has a number yet. */
  reset(): void {
    if (this.#spelled > LAST_SERIAL) {
      this.#forget();
      this.#spelled = 0;
    }
    this.#first = this.#spelled;
  }

  find(text: string): KnownKey {
    const last = this.#last;
    if (last.next.text === text) return this.#last = last.next;
    if (text.length > LONGEST_SHORT) return new KnownKey(text);
    return this.#last = last.next = this.#known.get(text) ?? this.#learn(text);
  }

  /** Gives -1 for a key that must be spelled. */
  numberOf({ serial }: KnownKey): number {
    const isCurrent = serial >= this.#first && this.#spelled - serial <= KEY_NUMBERS;
    return isCurrent ? (serial - this.#first) & (KEY_NUMBERS - 1) : -1;
  }

  /** A short key has been spelled, and so takes the next number. */
  add(key: KnownKey): void {
    key.serial = this.#spelled++;
  }

  #learn(text: string): KnownKey {
    if (this.#known.size === REMEMBERED) this.#forget();
    const key = new KnownKey(text);
    this.#known.set(text, key);
    return key;
  }

  #forget(): void {
    this.#known.clear();
    this.#last = new KnownKey("");
  }
}

/** Each slot has a key's CBOR item, as words. */
const SLOT_WORDS = (1 + LONGEST_SHORT) / 4;
const slots = new Int32Array(REMEMBERED * SLOT_WORDS);
const slotKeys = new Array<string>(REMEMBERED).fill("");

/** Reads a key of up to `LONGEST_SHORT` bytes. Gives the same string as last time, which is the quickest to store by. */
export function readShortKey(bytes: Uint8Array, item: number, length: number, view: DataView, base: number): string {
  const last = length >> 2;
  if (item + 4 * last + 4 > bytes.length) return interned(readText(bytes, item + 1, item + 1 + length));
  const tail = view.getInt32(base + item + 4 * last, true) & -1 >>> 24 - 8 * (length & 3);
  let hash = tail;
  for (let i = 0; i < last; i++) hash = Math.imul(hash, 31) + view.getInt32(base + item + 4 * i, true) | 0;
  const slot = Math.imul(hash, 0x9e3779b1) >>> 20;
  const at = slot * SLOT_WORDS;
  let same = 0;
  while (same < last && slots[at + same] === view.getInt32(base + item + 4 * same, true)) same++;
  if (same === last && slots[at + last] === tail) return slotKeys[slot];
  for (let i = same; i < last; i++) slots[at + i] = view.getInt32(base + item + 4 * i, true);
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
