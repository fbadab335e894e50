/** Keys repeat, within a body and from one body to the next. Both ends remember them, so as not to spell each anew. */
import { KEY_NUMBERS, LONGEST_SHORT } from "./format.ts";
import { readText } from "./text.ts";

/** How many keys each end remembers. */
const REMEMBERED = 4096;
/** The count of spelled keys starts again here, to stay an integer that engines keep unboxed. */
const LAST_SERIAL = 2 ** 29;

/** The writer's side of numbered keys: which number each key has in the body in hand. */
export class KeyNumbers {
  /** For each key, how many keys had been spelled before it last was. */
  readonly #known = new Map<string, { serial: number }>();
  #spelled = 0;
  /** How many had been spelled when this body began. */
  #first = 0;

  /** Begins a body, in which no key has a number yet. */
  reset(): void {
    if (this.#spelled > LAST_SERIAL) {
      this.#known.clear();
      this.#spelled = 0;
    }
    this.#first = this.#spelled;
  }

  /** Gives -1 for a key that must be spelled. */
  numberOf(key: string): number {
    const serial = this.#known.get(key)?.serial ?? -1;
    const isCurrent = serial >= this.#first && this.#spelled - serial <= KEY_NUMBERS;
    return isCurrent ? (serial - this.#first) % KEY_NUMBERS : -1;
  }

  /** A short key has been spelled, and so takes the next number. */
  add(key: string): void {
    const known = this.#known.get(key);
    if (known) known.serial = this.#spelled++;
    else {
      if (this.#known.size === REMEMBERED) this.#known.clear();
      this.#known.set(key, { serial: this.#spelled++ });
    }
  }
}

/** Each slot has a key's length and then its bytes. Zeros are the empty key. */
const SLOT_SIZE = LONGEST_SHORT + 1;
const slots = new Uint8Array(REMEMBERED * SLOT_SIZE);
const slotKeys = new Array<string>(REMEMBERED).fill("");
const isInterned = new Uint8Array(REMEMBERED);

/** Reads a key of up to `LONGEST_SHORT` bytes. Gives the same string as last time, which is the quickest to store by. */
export function readShortKey(bytes: Uint8Array, start: number, length: number): string {
  let hash = length;
  for (let i = 0; i < length; i++) hash = hash * 33 + bytes[start + i] | 0;
  const slot = (hash ^ hash >> 12) & (REMEMBERED - 1);
  const at = slot * SLOT_SIZE + 1;
  let same = 0;
  while (same < length && slots[at + same] === bytes[start + same]) same++;
  if (same === length && slots[at - 1] === length) return isInterned[slot] ? slotKeys[slot] : intern(slot);
  slots[at - 1] = length;
  for (let i = same; i < length; i++) slots[at + i] = bytes[start + i];
  isInterned[slot] = 0;
  return slotKeys[slot] = readText(bytes, start, start + length);
}

/** Swaps a key that has come twice for the engine's own copy. Bun takes twice as long to store a field by any other. */
function intern(slot: number): string {
  const holder = Object.create(null);
  holder[slotKeys[slot]] = true;
  isInterned[slot] = 1;
  return slotKeys[slot] = Object.keys(holder)[0];
}
