/** Keys repeat, within a body and from one body to the next. The writer remembers them, so as not to spell each anew. */
import { KEY_NUMBERS, LONGEST_NUMBERED } from "./format.ts";

const REMEMBERED = 4096;
/** An object with more keys than this is a dictionary, whose keys seldom come again. */
const MOST_FIELDS = 128;

/** A key that has been written. */
export class KnownKey {
  readonly text: string;
  /** What a use of its number counts towards `MAX_KEY_TEXT`. */
  readonly weight: number;
  /** The number that it was last given, and the round that this was in. */
  number = 0;
  round = -1;
  /** The key that came after it last time, and so most likely will again. */
  next: KnownKey = this;
  /** The size of its CBOR item, once it has been spelled. */
  size = 0;
  /** Its CBOR item as little-endian words, once it has been spelled twice. */
  words: number[] | undefined = undefined;

  constructor(text: string) {
    this.text = text;
    this.weight = text.length + 1;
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

  /** Finds a key that `previous.next` did not foretell. `place` counts the keys of its object. */
  find(text: string, previous: KnownKey, place: number): KnownKey {
    if (text.length > LONGEST_NUMBERED || place > MOST_FIELDS) return new KnownKey(text);
    return previous.next = this.#known.get(text) ?? this.#learn(text);
  }

  /** A key that is short enough has been spelled, and so takes the next number. */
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
