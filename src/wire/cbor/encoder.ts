import {
  BlobContent,
  blobRefused,
  bytesOf,
  checkCycle,
  checkEmpty,
  checkKey,
  CYCLE_DEPTH,
  type Fields,
  inside,
  isPlain,
  notData,
  standardForm,
  tagOf,
  tooDeep,
  TYPED_ARRAYS,
  under,
  Unsendable,
} from "../../util/values.ts";
import * as C from "./format.ts";
import { KeyNumbers, type KnownKey } from "./key_numbers.ts";
import { Output } from "./output.ts";
import { PoolWriter } from "./pools.ts";
import { asJson, keyText, toColumns } from "./tables.ts";

const { hasOwnProperty } = Object.prototype;
/** Longer text gains nothing in a pool, since the engine writes it faster than a loop. */
const LONGEST_POOLED = 127;
/** Text of `LONGEST_NUMBERED` bytes has a head of two. */
const LARGEST_NUMBERED_ITEM = 2 + C.LONGEST_NUMBERED;

/** How a body is written. The first two need the peer's feature of that name. */
type Form = "packed" | "tables" | "plain";

/** Room that was left in the bytes for a Blob's content. */
export interface Gap {
  readonly offset: number;
  readonly content: BlobContent;
}

/** Writes a value as CBOR in one pass, by the rule of `standardForm`. */
export class Encoder {
  readonly output: Output = new Output();
  maxDepth = 0;
  /** Whether the peer has the feature `values`. */
  values = false;
  /** The largest body. Room for a Blob is not made beyond it. */
  payload = Infinity;

  /** The key text that the tables or numbered keys written so far stand for. */
  keysSpared = 0;
  gaps: Gap[] | undefined = undefined;
  /** The bytes of the Blobs that did not fit in `payload`. */
  #excess = 0;
  #ancestors: object[] | undefined = undefined;
  #packed = false;
  #tables = false;
  readonly #keys = new KeyNumbers();
  readonly #asciiPool = new PoolWriter();
  readonly #textPool = new PoolWriter();

  /** The size of the body in hand. */
  get size(): number {
    return this.output.length + this.#excess;
  }

  /** Forgets the value last written. */
  reset(): void {
    this.output.discard();
    this.#keys.nextRound();
    this.#asciiPool.reset();
    this.#textPool.reset();
    this.keysSpared = this.#excess = 0;
    this.gaps = this.#ancestors = undefined;
  }

  /** Writes a value, or with `attachments` the pair of both. */
  writeBody(form: Form, value: unknown, attachments: object | undefined): void {
    const { output } = this;
    this.#packed = form === "packed";
    this.#tables = form === "tables";
    if (this.#packed) output.byte(C.PACKED);
    if (attachments) output.head(C.ARRAY, 2);
    this.#value(value, 0);
    if (attachments) this.#value(attachments, 0);
    if (!this.#packed) return;
    const ascii = this.#asciiPool, text = this.#textPool;
    output.copy(ascii.bytes, ascii.length);
    output.copy(text.bytes, text.length);
    output.word(ascii.length);
    output.word(text.length);
  }

  #value(value: unknown, depth: number): void {
    if (typeof value === "string") this.#text(value);
    else if (typeof value === "number") this.output.number(value);
    else if (typeof value === "object" && value !== null) this.#object(value, depth);
    else this.#simple(value);
  }

  #object(value: object, depth: number): void {
    if (depth >= CYCLE_DEPTH) checkCycle(this.#ancestors ??= [], value, depth);
    if (!isPlain(value)) this.#instance(value, depth);
    else if (Array.isArray(value)) this.#list(value, depth);
    else this.#fields(value as Fields, depth);
  }

  #simple(value: unknown): void {
    if (value === null) this.output.byte(C.NULL);
    else if (typeof value === "boolean") this.output.byte(value ? C.TRUE : C.FALSE);
    else if (value === undefined) this.output.byte(C.UNDEFINED);
    else if (typeof value === "bigint") this.#bigint(value);
    else throw notData(value);
  }

  #text(text: string): void {
    const { length } = text;
    if (!this.#packed || length > LONGEST_POOLED) this.#spell(text);
    else if (this.#asciiPool.addAscii(text)) this.output.pair(C.POOLED_ASCII, length);
    else if (this.#textPool.add(text)) this.output.pair(C.POOLED_TEXT, length);
    else this.#spell(text);
  }

  #spellKey(key: KnownKey): void {
    const { output } = this;
    if (key.words) output.repeat(key.words, key.size);
    else {
      checkKey(key.text);
      const start = output.length;
      if (!this.#spell(key.text) || output.length - start > LARGEST_NUMBERED_ITEM) return;
      if (key.size > 0) key.words = output.wordsFrom(start);
      key.size = output.length - start;
    }
    if (this.#packed) this.#keys.add(key);
  }

  /** Writes text where it stands. Gives false if it has a lone surrogate, and so went in another form. */
  #spell(text: string): boolean {
    const { output } = this;
    if (output.text(text)) return true;
    if (this.values) output.head(C.TAG, C.ESCAPED_TEXT);
    output.text(this.values ? JSON.stringify(text) : text.toWellFormed());
    return false;
  }

  #bigint(value: bigint): void {
    const negative = value < 0n;
    const magnitude = negative ? -1n - value : value;
    if (magnitude < 2n ** 64n) return this.output.longHead(negative ? C.NEGATIVE : C.UNSIGNED, magnitude);
    const digits = magnitude.toString(16);
    if (digits.length > 2 * C.MAX_BIGINT_BYTES) {
      throw new Unsendable(`a bigint of over ${C.MAX_BIGINT_BYTES} bytes cannot be sent`);
    }
    const pairs = (digits.length % 2 ? `0${digits}` : digits).match(/../g)!;
    this.output.head(C.TAG, negative ? C.NEGATIVE_BIGINT : C.BIGINT);
    this.output.byteString(pairs.length, Uint8Array.from(pairs, (pair) => parseInt(pair, 16)));
  }

  #fields(fields: Fields, depth: number): void {
    if (depth >= this.maxDepth) throw tooDeep();
    const { output } = this;
    const head = output.length;
    // The count takes this byte's place if it fits, which spares a pass over the keys.
    output.byte(C.MAP | C.INDEFINITE);
    const keys = this.#keys;
    let key = keys.start;
    let count = 0;
    for (const text in fields) {
      if (!hasOwnProperty.call(fields, text)) continue;
      count++;
      key = key.next.text === text ? key.next : keys.find(text, key, count);
      try {
        const byNumber = key.round === keys.round && (this.keysSpared += key.weight) <= C.MAX_KEY_TEXT;
        if (byNumber) output.pair(C.NUMBERED_KEY, key.number);
        else this.#spellKey(key);
        this.#value(fields[text], depth + 1);
      } catch (error) {
        throw under(text, error);
      }
    }
    if (count === 0) checkEmpty(fields);
    if (count < 24) output.patch(head, C.MAP | count);
    else output.byte(C.BREAK);
  }

  #list(list: unknown[], depth: number): void {
    const table = this.#tables ? toColumns(list, C.MAX_KEY_TEXT - this.keysSpared) : undefined;
    if (!table) return this.#array(list, depth);
    if (depth + 1 >= this.maxDepth) throw tooDeep();
    const { keys, columns } = table;
    this.keysSpared += keyText(keys, list.length);
    this.output.head(C.TAG, C.TABLE);
    this.output.head(C.MAP, keys.length);
    for (let i = 0; i < keys.length; i++) {
      this.#spell(keys[i]);
      this.#value(asJson(columns[i]) ?? columns[i], depth + 1);
    }
  }

  #array(items: unknown[], depth: number): void {
    if (depth >= this.maxDepth) throw tooDeep();
    const { length } = items;
    this.output.head(C.ARRAY, length);
    let i = 0;
    try {
      for (; i < length; i++) this.#value(items[i], depth + 1);
    } catch (error) {
      throw under(i, error);
    }
  }

  #instance(instance: object, depth: number): void {
    try {
      this.#standard(standardForm(instance), depth);
    } catch (error) {
      throw inside(instance, error);
    }
  }

  #standard(value: unknown, depth: number): void {
    const { output } = this;
    if (typeof value !== "object" || value === null) this.#value(value, depth);
    else if (value instanceof Date) {
      output.head(C.TAG, C.DATE_SECONDS);
      output.number(value.getTime() / 1000);
    } else if (ArrayBuffer.isView(value)) this.#typedArray(value);
    else if (Array.isArray(value)) this.#list(value, depth);
    else if (value instanceof Map) this.#map(value, depth);
    else if (value instanceof Set) this.#tagged(C.SET, [...value], depth);
    else if (value instanceof Error) this.#tagged(C.NAMED_OBJECT, [value.name, value.message], depth);
    else if (value instanceof RegExp) this.#tagged(C.NAMED_OBJECT, ["RegExp", value.source, value.flags], depth);
    else if (value instanceof BlobContent) this.#blob(value, depth);
    else this.#fields(value as Fields, depth);
  }

  #tagged(tag: number, items: unknown[], depth: number): void {
    this.output.head(C.TAG, tag);
    this.#array(items, depth);
  }

  #typedArray(array: ArrayBufferView): void {
    if (array instanceof Uint8Array) return this.output.byteString(array.length, array);
    const kind = tagOf(array);
    for (const [tag, { name }] of TYPED_ARRAYS) if (name === kind) this.output.head(C.TAG, tag);
    this.output.byteString(array.byteLength, bytesOf(array));
  }

  #map(map: Map<unknown, unknown>, depth: number): void {
    if (depth >= this.maxDepth) throw tooDeep();
    // A copy, since a getter further in could change the Map after its size was written.
    const entries = [...map];
    this.output.head(C.TAG, C.EXPLICIT_MAP);
    this.output.head(C.MAP, entries.length);
    entries.forEach(([key, item], i) => {
      try {
        this.#value(key, depth + 1);
        this.#value(item, depth + 1);
      } catch (error) {
        throw under(typeof key === "string" ? key : i, error);
      }
    });
  }

  #blob(content: BlobContent, depth: number): void {
    if (depth >= this.maxDepth) throw tooDeep();
    const { output } = this;
    const { blob, file } = content;
    if (!this.values) throw blobRefused(content);
    const facts = file ? [blob.type, file.name, file.lastModified] : [blob.type];
    output.head(C.TAG, C.BLOB);
    output.head(C.ARRAY, 1 + facts.length);
    const { size } = blob;
    if (output.length + size > this.payload) this.#excess += size;
    else {
      output.byteString(size);
      (this.gaps ??= []).push({ offset: output.length - size, content });
    }
    for (const fact of facts) this.#value(fact, depth + 1);
  }
}
