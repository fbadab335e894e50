import { RpcError } from "../../../mod.ts";
import { encodingError, type Receiver } from "../../../src/adapter.ts";
import {
  BlobContent,
  blobRefused,
  checkCycle,
  checkEmpty,
  checkKey,
  CYCLE_DEPTH,
  type Fields,
  inside,
  isPlain,
  notData,
  standardForm,
  tooDeep,
  tooLarge,
  under,
  Unsendable,
  unsendable,
} from "../../util.ts";
import { toBase64 } from "./bytes.ts";
import { toDataUrl } from "./data_url.ts";

const utf8 = new TextEncoder();

/**
 * JSON that keeps every digit of a bigint, and refuses what it cannot show rather than sending null. For `java`, a date
 * is its epoch ms and bytes are signed numbers, the only forms that it reads in every position. It refuses a Blob.
 */
export function encodeJson(value: unknown, maxDepth: number, java = false): Uint8Array {
  const writer = new JsonWriter(maxDepth, java, false);
  return utf8.encode(writer.finish(writer.draft(value), []));
}

/** Like `encodeJson`, but it gives text, and a Blob goes as a data URL to a receiver that takes one. */
export function writeJson(
  value: unknown,
  { maxDepth, payload, values }: Omit<Receiver, "tables">,
): string | Promise<string> {
  const writer = new JsonWriter(maxDepth, false, values);
  const draft = writer.draft(value);
  const { blobs } = writer;
  if (!blobs) return writer.finish(draft, []);
  const leastSize = blobs.reduce((sum, { blob }) => sum + Math.ceil(blob.size * 4 / 3), 0);
  if (leastSize > payload) throw new RpcError("too_large", tooLarge(leastSize, payload));
  return Promise.all(blobs.map(toDataUrl)).then(
    (urls) => writer.finish(draft, urls),
    (error) => Promise.reject(encodingError(error)),
  );
}

/** Whether the engine writes this scalar rightly. Most values are such, so the walks test for it before any call. */
function isOrdinary(value: unknown): boolean {
  if (typeof value === "number") return Math.abs(value) <= Number.MAX_SAFE_INTEGER && (value !== 0 || 1 / value > 0);
  return typeof value === "string" || typeof value === "boolean" || value === null || value === undefined;
}

/**
 * Lets the engine write the text. What it would write wrongly is first replaced, in a copy of only the containers that
 * lead to it. What it cannot write at all passes through it as a string with a random mark.
 */
class JsonWriter {
  blobs: BlobContent[] | undefined = undefined;
  readonly #maxDepth: number;
  readonly #java: boolean;
  readonly #takesBlobs: boolean;
  #mark: string | undefined = undefined;
  #ancestors: object[] | undefined = undefined;

  constructor(maxDepth: number, java: boolean, takesBlobs: boolean) {
    this.#maxDepth = maxDepth;
    this.#java = java;
    this.#takesBlobs = takesBlobs;
  }

  /** The text, with its marks still in it. */
  draft(value: unknown): string {
    try {
      return JSON.stringify(this.#fit(value, 0) ?? null);
    } catch (error) {
      throw encodingError(error, "the value as JSON");
    }
  }

  finish(draft: string, dataUrls: string[]): string {
    if (this.#mark === undefined) return draft;
    const marked = new RegExp(`"${this.#mark}(?:number(.+?)"|blob(\\d+)"|key)`, "g");
    return draft.replace(marked, (_, number, i) => number ?? (i ? JSON.stringify(dataUrls[i]) : '"'));
  }

  #marked(kind: "number" | "blob" | "key", text: unknown): string {
    return `${this.#mark ??= crypto.getRandomValues(new Uint32Array(3)).join("-")}${kind}${text}`;
  }

  /** The value itself if the engine writes it rightly, or else what to give the engine. */
  #fit(value: unknown, depth: number): unknown {
    if (isOrdinary(value)) return value;
    if (typeof value === "number") return this.#number(value);
    if (typeof value === "bigint") return this.#marked("number", value);
    if (typeof value !== "object" || value === null) throw notData(value);
    if (depth >= CYCLE_DEPTH) checkCycle(this.#ancestors ??= [], value, depth);
    if (isPlain(value)) return Array.isArray(value) ? this.#array(value, depth) : this.#fields(value as Fields, depth);
    try {
      return this.#standard(standardForm(value), depth);
    } catch (error) {
      throw inside(value, error);
    }
  }

  /** For -0, and for a number past the safe integers. */
  #number(value: number): unknown {
    if (value === 0) return this.#java ? value : this.#marked("number", "-0");
    if (!Number.isFinite(value)) throw new Unsendable(`it has no form for the number ${value}`);
    // In plain digits it would be read back as a bigint.
    return this.#marked("number", value.toExponential());
  }

  #array(items: unknown[], depth: number): unknown[] {
    if (depth >= this.#maxDepth) throw tooDeep();
    let copy: unknown[] | undefined;
    let i = 0;
    try {
      for (; i < items.length; i++) {
        const item = items[i];
        if (isOrdinary(item)) continue;
        const fitted = this.#fit(item, depth + 1);
        if (fitted !== item) (copy ??= items.slice())[i] = fitted;
      }
    } catch (error) {
      throw under(i, error);
    }
    return copy ?? items;
  }

  #fields(fields: Fields, depth: number): Fields {
    if (depth >= this.#maxDepth) throw tooDeep();
    let copy: Fields | undefined;
    let isEmpty = true;
    for (const key in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
      isEmpty = false;
      try {
        checkKey(key);
        const item = fields[key];
        if (isOrdinary(item)) continue;
        const fitted = this.#fit(item, depth + 1);
        if (fitted !== item) (copy ??= { ...fields })[key] = fitted;
      } catch (error) {
        throw under(key, error);
      }
    }
    if (isEmpty) checkEmpty(fields);
    return copy ?? fields;
  }

  #standard(value: unknown, depth: number): unknown {
    if (typeof value !== "object" || value === null) return this.#fit(value, depth);
    if (value instanceof Date) {
      if (Number.isNaN(value.getTime())) throw unsendable(value, "it is invalid");
      return this.#java ? value.getTime() : value.toISOString();
    }
    if (value instanceof Uint8Array) return this.#java ? [...Int8Array.from(value)] : toBase64(value);
    if (Array.isArray(value) || value instanceof Set || ArrayBuffer.isView(value)) {
      return this.#array([...value as Iterable<unknown>], depth);
    }
    if (value instanceof Map) return this.#map(value, depth);
    if (value instanceof Error) return this.#fields({ name: value.name, message: value.message }, depth);
    if (value instanceof RegExp) throw unsendable(value, "send its source");
    if (!(value instanceof BlobContent)) return this.#fields(value as Fields, depth);
    if (!this.#takesBlobs) throw blobRefused(value);
    return this.#marked("blob", (this.blobs ??= []).push(value) - 1);
  }

  #map(map: Map<unknown, unknown>, depth: number): Fields {
    if (depth >= this.#maxDepth) throw tooDeep();
    const fields: Fields = {};
    for (const [key, item] of map) {
      if (Object(key) === key || typeof key === "symbol") {
        throw unsendable(map, "its keys must be text, numbers or booleans");
      }
      const text = String(key);
      // An object would put keys that are whole numbers first.
      const name = /^\d/.test(text) ? this.#marked("key", text) : text;
      if (Object.hasOwn(fields, name)) throw unsendable(map, "two of its keys are the same as text");
      try {
        checkKey(text);
        fields[name] = this.#fit(item, depth + 1) ?? null;
      } catch (error) {
        throw under(text, error);
      }
    }
    return fields;
  }
}
