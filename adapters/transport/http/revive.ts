// Gives back the bigint, Date, Map, Set, bytes, Blob and undefined that JSON had to write as something else, where a zod
// or Java schema says so. What does not fit is left as it is, for validation to refuse.
import type { Schema } from "../../../mod.ts";
import type { Fields } from "../../util.ts";
import { fromBase64 } from "./bytes.ts";
import { fromDataUrl } from "./data_url.ts";
import {
  accepts,
  type Definition,
  definitionOf,
  mayHaveTag,
  partsOf,
  takesBytes,
  verdict,
  wrappedBy,
} from "./schemas.ts";

const TIMESTAMP = /^(\d{4}|[+-]\d{6})-\d\d-\d\dT[\d:.]{5,18}(Z|[+-]\d\d:\d\d)$/;
/** The most schemas to look through for one that converts. A lazy schema may unfold without end. */
const MOST_SEARCHED = 1000;

/** What each union made of each value. Unions within unions would otherwise take time exponential in its depth. */
interface Memo {
  unions?: Map<Schema, Map<unknown, unknown>>;
}

/** Gives the value itself if nothing in it changes, and else copies only the containers that lead to a change. */
type Reviver = (value: unknown, memo: Memo) => unknown;

const keep: Reviver = (value) => value;

/** Without `mayHoldBigints`, no number is looked at. The value is not changed. */
export function revive(schema: Schema | undefined, value: unknown, mayHoldBigints = true): unknown {
  return (mayHoldBigints ? withBigints : withoutBigints).of(schema)(value, {});
}

/** Works out once for each schema where its values need reviving, so that the rest of them is never visited. */
class Revivers {
  readonly #known = new WeakMap<Schema, Reviver>();
  readonly #mayHoldBigints: boolean;

  constructor(mayHoldBigints: boolean) {
    this.#mayHoldBigints = mayHoldBigints;
  }

  of(schema: Schema | null | undefined): Reviver {
    if (!schema) return keep;
    const known = this.#known.get(schema);
    if (known) return known;
    // It is made on first use, since a schema may contain itself.
    let made: Reviver | undefined;
    const reviver: Reviver = this.#leadsToConversion(schema)
      ? (value, memo) => (made ??= this.#conversion(schema) ?? this.#passage(schema))(value, memo)
      : keep;
    this.#known.set(schema, reviver);
    return reviver;
  }

  #leadsToConversion(root: Schema): boolean {
    const found = new Set([root]);
    for (const schema of found) {
      if (found.size > MOST_SEARCHED || this.#conversion(schema)) return true;
      for (const part of partsOf(schema)) found.add(part);
    }
    return false;
  }

  /** The reviver of a schema that may itself change a value. */
  #conversion(schema: Schema): Reviver | undefined {
    // Java types take the JSON form of their values themselves.
    if ("~java" in schema) return (value) => (verdict(schema, value) ?? { value }).value;
    const definition = definitionOf(schema);
    switch (definition?.type) {
      case "bigint":
        return toBigint;
      case "date":
        return toDate;
      case "number":
        return this.#mayHoldBigints ? toNumber : undefined;
      case "file":
        return (value) => fromDataUrl(value, () => true) ?? value;
      case "custom":
        return (value) => toBinary(schema, value);
      case "void":
      case "undefined":
        return (value) => value ?? undefined;
      case "optional":
      case "default":
      case "prefault": {
        const inner = definition.innerType!;
        let reviveInner: Reviver | undefined;
        let takesNull: boolean | undefined;
        return (value, memo) =>
          value === null && !(takesNull ??= accepts(inner, null))
            ? undefined
            : (reviveInner ??= this.of(inner))(value, memo);
      }
      case "set":
        return (value, memo) => {
          const reviveItem = this.of(definition.valueType);
          return Array.isArray(value) ? new Set(value.map((item) => reviveItem(item, memo))) : value;
        };
      case "map":
        return (value, memo) => isObject(value) ? this.#toMap(definition, value, memo) : value;
    }
  }

  /** The reviver of a schema that only leads to others. */
  #passage(schema: Schema): Reviver {
    const definition = definitionOf(schema)!;
    switch (definition.type) {
      case "array":
        return itemsReviver([], this.of(definition.element));
      case "tuple":
        return itemsReviver(definition.items.map((item) => this.of(item)), this.of(definition.rest));
      case "record":
        return fieldsReviver(new Map(), this.of(definition.valueType));
      case "object": {
        const named = Object.entries(definition.shape).map(([key, field]) => [key, this.of(field)] as const);
        return fieldsReviver(new Map(named), this.of(definition.catchall));
      }
      case "intersection": {
        const [left, right] = [this.of(definition.left), this.of(definition.right)];
        return (value, memo) => right(left(value, memo), memo);
      }
      case "union":
        return (value, memo) => {
          // Scalars are not remembered: two equal timestamps must not become one shared Date.
          if (typeof value !== "object") return this.#toEither(schema, definition, value, memo);
          const known = (memo.unions ??= new Map()).get(schema) ?? new Map();
          memo.unions.set(schema, known);
          if (!known.has(value)) known.set(value, this.#toEither(schema, definition, value, memo));
          return known.get(value);
        };
      default:
        return this.of(wrappedBy(schema));
    }
  }

  #toMap({ keyType, valueType }: Definition, fields: Fields, memo: Memo): Map<unknown, unknown> {
    const reviveItem = this.of(valueType);
    return new Map(Object.entries(fields).map(([key, item]) => [reviveKey(keyType, key), reviveItem(item, memo)]));
  }

  #toEither(union: Schema, { options, discriminator }: Definition, value: unknown, memo: Memo): unknown {
    const tag = discriminator !== undefined && isObject(value) ? value[discriminator] : undefined;
    const likely = typeof tag === "string" ? options.filter((one) => mayHaveTag(one, discriminator!, tag)) : options;
    const guesses = likely.map((option) => this.of(option)(value, memo));
    if (guesses.every((guess) => guess === value) || accepts(union, value)) return value;
    const fitting = likely.findIndex((option, i) => accepts(option, guesses[i]));
    return fitting < 0 ? value : guesses[fitting];
  }
}

const withBigints = new Revivers(true);
const withoutBigints = new Revivers(false);

function isObject(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function itemsReviver(first: readonly Reviver[], rest: Reviver): Reviver {
  return (items, memo) => {
    if (!Array.isArray(items)) return items;
    let copy: unknown[] | undefined;
    for (let i = 0; i < items.length; i++) {
      const revived = (i < first.length ? first[i] : rest)(items[i], memo);
      if (revived !== items[i]) (copy ??= items.slice())[i] = revived;
    }
    return copy ?? items;
  };
}

function fieldsReviver(named: ReadonlyMap<string, Reviver>, rest: Reviver): Reviver {
  return (fields, memo) => {
    if (!isObject(fields)) return fields;
    let copy: Fields | undefined;
    for (const key in fields) {
      const reviver = named.get(key) ?? rest;
      if (reviver === keep) continue;
      const item = fields[key];
      const revived = reviver(item, memo);
      if (revived !== item && Object.hasOwn(fields, key)) (copy ??= { ...fields })[key] = revived;
    }
    return copy ?? fields;
  };
}

function toBigint(value: unknown): unknown {
  const isWhole = Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d{1,2500}$/.test(value));
  return isWhole ? BigInt(value as number | string) : value;
}

function toDate(value: unknown): unknown {
  const isInstant = Number.isSafeInteger(value) || (typeof value === "string" && TIMESTAMP.test(value));
  return isInstant ? new Date(value as number | string) : javaDate(value) ?? value;
}

/** Other writers give a large double in plain digits. */
function toNumber(value: unknown): unknown {
  return typeof value === "bigint" && `${Number(value)}` === `${value}` ? Number(value) : value;
}

function toBinary(schema: Schema, value: unknown): unknown {
  if (typeof value === "string" && value.startsWith("data:") && !accepts(schema, value)) {
    return fromDataUrl(value, (blob) => !accepts(schema, blob)) ?? value;
  }
  if (!takesBytes(schema)) return value;
  return (typeof value === "string" ? fromBase64(value) : javaBytes(value)) ?? value;
}

/** Java writes a Date in its own time zone and does not name it. This reads it in ours, as a Java consumer would. */
export function javaDate(value: unknown): Date | undefined {
  const written = typeof value === "string" && /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d{1,3})?)?$/.test(value);
  return written ? new Date(value.length === 10 ? `${value}T00:00` : value.replace(" ", "T")) : undefined;
}

/** Java writes a byte[] inside a value as signed numbers. */
export function javaBytes(value: unknown): Uint8Array | undefined {
  const isByte = (item: unknown): boolean => Number.isInteger(item) && Number(item) >= -128 && Number(item) <= 255;
  return Array.isArray(value) && value.every(isByte) ? Uint8Array.from(value) : undefined;
}

/** The keys of a JSON object are text, whatever they stand for. */
function reviveKey(schema: Schema, key: string): unknown {
  const number = `${Number(key)}` === key ? Number(key) : key;
  const flag = key === "true" ? true : key === "false" ? false : key;
  return [key, number, flag, revive(schema, key)].find((guess) => accepts(schema, guess)) ?? key;
}
