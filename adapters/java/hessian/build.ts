/** Turns what the parser read into plain values. What does not fit its type is left for validation to refuse. */
import { ANY, CLASS_KEY, setOwn, type Shape } from "../types/shape.ts";
import { BIG_DECIMAL, UUID } from "../types/text.ts";
import * as time from "../types/time.ts";
import { malformed } from "./input.ts";
import { Composite } from "./parser.ts";

/** The classes whose meaning is known without a declaration. */
const TEXT_TYPES = new Map([BIG_DECIMAL, UUID, ...Object.values(time)].map((type) => [type.text!.wireClass, type]));

/** What Java gives a field that the sender's version of the class lacks. */
const DEFAULTS = new Map<string, unknown>([
  ["boolean", false],
  ["char", "\0"],
  ...["byte", "short", "int", "long", "float", "double"].map((name) => [name, 0] as const),
]);

export function build(type: Shape, raw: unknown): unknown {
  try {
    return valueOf(type, raw);
  } catch (error) {
    throw error instanceof RangeError ? malformed("its references lead too deep") : error;
  }
}

function valueOf(type: Shape, raw: unknown): unknown {
  const { kind } = type;
  if (raw === null) return type.guessed && kind !== "nullable" ? undefined : null;
  if (kind === "nullable") return valueOf(type.item!, raw);
  if (kind === "lazy") return valueOf(type.resolve!(), raw);
  switch (typeof raw) {
    case "object":
      return raw instanceof Composite ? compositeOf(type, raw) : raw;
    case "number":
      if (kind === "long") return Number.isSafeInteger(raw) ? BigInt(raw) : raw;
      return kind === "float" ? shortestFloat(raw) : raw;
    case "bigint": {
      const numeric = kind === "int" || kind === "double" || kind === "short" || kind === "byte" || kind === "float";
      return numeric && Number.isSafeInteger(Number(raw)) ? Number(raw) : raw;
    }
    case "string":
      return kind === "array" && type.item!.className === "char" ? raw.split("") : raw;
    default:
      return raw;
  }
}

/** A float travels widened to a double, where 0.1 would read 0.10000000149011612. */
function shortestFloat(value: number): number {
  const single = Math.fround(value);
  if (single === 0 || !Number.isFinite(single)) return value;
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(single.toPrecision(digits));
    if (Math.fround(short) === single) return short;
  }
  return Number(single.toPrecision(9));
}

/** Recorded before the value is filled, so that a cycle leads back to it. */
function remember<Value>(raw: Composite, type: Shape, value: Value): Value {
  raw.built = { type, value, next: raw.built };
  return value;
}

function compositeOf(type: Shape, raw: Composite): unknown {
  if (type.kind === "oneOf") return variantValue(type, raw);
  for (let built = raw.built; built; built = built.next) if (built.type === type) return built.value;
  const { form } = raw;
  switch (type.kind) {
    case "array":
    case "list":
      if (form === "list") return listOf(type, raw, type.item!);
      break;
    case "set":
      if (form === "list") return setOf(type, raw, type.item!);
      break;
    case "map":
      if (form === "map") return mapOf(type, raw, type.key!, type.item!);
      break;
    case "record":
      if (form === "object" || (form === "map" && hasTextKeys(raw))) return recordOf(type, raw);
      break;
    case "object":
      if (form !== "list") return fill(type, raw, remember(raw, type, {}));
      break;
    case "text":
    case "string":
      // An enum, whatever its class is called.
      if (raw.items.length === 1 && typeof raw.field("name") === "string") return raw.items[0];
      break;
    case "any":
      return untyped(raw);
  }
  return compositeOf(ANY, raw);
}

function listOf(type: Shape, raw: Composite, item: Shape): unknown[] {
  const list = remember<unknown[]>(raw, type, []);
  for (const element of raw.items) list.push(valueOf(item, element));
  return list;
}

function setOf(type: Shape, raw: Composite, item: Shape): Set<unknown> {
  const set = remember(raw, type, new Set());
  for (const element of raw.items) set.add(valueOf(item, element));
  return set;
}

function mapOf(type: Shape, raw: Composite, key: Shape, item: Shape): Map<unknown, unknown> {
  const map = remember(raw, type, new Map());
  const { items } = raw;
  for (let i = 0; i < items.length; i += 2) map.set(valueOf(key, items[i]), valueOf(item, items[i + 1]));
  return map;
}

function hasTextKeys({ items }: Composite): boolean {
  for (let i = 0; i < items.length; i += 2) if (typeof items[i] !== "string") return false;
  return true;
}

/** Every entry or field, by its name on the wire. */
function recordOf(type: Shape, raw: Composite): Record<string, unknown> {
  const record = remember(raw, type, {});
  const { items, definition } = raw;
  const count = definition ? items.length : items.length / 2;
  for (let i = 0; i < count; i++) {
    const name = definition ? definition.fields[i] : items[2 * i] as string;
    const value = valueOf(propertyShape(type, name), items[definition ? i : 2 * i + 1]);
    if (value !== undefined) setOwn(record, name, value);
  }
  // Hidden from comparisons and from JSON, but there if the object is passed back to Java.
  if (definition && !Object.hasOwn(record, CLASS_KEY)) {
    Object.defineProperty(record, CLASS_KEY, { value: definition.name, writable: true, configurable: true });
  }
  return record;
}

export function propertyShape(type: Shape, name: string): Shape {
  for (const field of type.fields) if (field.name === name) return field.shape;
  return type.item ?? ANY;
}

function entry({ items }: Composite, key: string): unknown {
  for (let i = 0; i < items.length; i += 2) if (items[i] === key) return items[i + 1];
}

/** The declared fields only, from an object or from the map that stands for one in a generic call. */
function fill(type: Shape, raw: Composite, object: Record<string, unknown>): Record<string, unknown> {
  const { fields } = type;
  const { items, definition } = raw;
  if (!definition) {
    for (const { name, shape } of fields) object[name] = valueOf(shape, entry(raw, name) ?? null);
    return object;
  }
  if (definition.plan?.type !== type) {
    definition.plan = { type, positions: fields.map(({ name }) => definition.fields.lastIndexOf(name)) };
  }
  const { positions } = definition.plan;
  for (let i = 0; i < fields.length; i++) {
    const { name, shape } = fields[i];
    object[name] = valueOf(shape, positions[i] < 0 ? DEFAULTS.get(shape.className) ?? null : items[positions[i]]);
  }
  return object;
}

function variantValue(type: Shape, raw: Composite): unknown {
  for (let built = raw.built; built; built = built.next) if (built.type === type) return built.value;
  const className = raw.form === "map" ? entry(raw, "class") ?? entry(raw, CLASS_KEY) : raw.type;
  const variant = raw.form !== "list" && type.variants.find((variant) => variant.className === className);
  return variant ? fill(variant, raw, remember(raw, type, { [CLASS_KEY]: className })) : compositeOf(ANY, raw);
}

function untyped(raw: Composite): unknown {
  const { form, type } = raw;
  if (form === "list") return type?.endsWith("Set") && type[0] !== "[" ? setOf(ANY, raw, ANY) : listOf(ANY, raw, ANY);
  // Java never writes an empty type name, so Dunnart marks a Map with one.
  if (form === "map") return type !== "" && hasTextKeys(raw) ? recordOf(ANY, raw) : mapOf(ANY, raw, ANY, ANY);
  const known = TEXT_TYPES.get(type!);
  if (known) return remember(raw, ANY, textValue(known, raw));
  if (type!.startsWith("java.sql.") && raw.field("value") instanceof Date) return raw.field("value");
  if (type === "java.math.BigInteger") return remember(raw, ANY, bigInteger(raw));
  return recordOf(ANY, raw);
}

function textValue(type: Shape, raw: unknown): string {
  const parts = type.fields.map(({ name, shape }) => {
    const part = raw instanceof Composite ? raw.field(name) : undefined;
    if (shape.kind === "text") return textValue(shape, part);
    if (shape.kind === "string" ? typeof part === "string" : Number.isInteger(part) || typeof part === "bigint") {
      return valueOf(shape, part);
    }
    throw malformed(`a ${type.className} lacks its field "${name}"`);
  });
  if (type.fields.some(({ shape }, i) => typeof parts[i] === "bigint" !== (shape.kind === "long"))) {
    throw malformed(`a ${type.className} is out of range`);
  }
  return type.text!.join(parts as never);
}

function bigInteger(raw: Composite): bigint {
  const magnitude = raw.field("mag");
  if (!(magnitude instanceof Composite) || magnitude.items.some((word) => typeof word !== "number")) {
    throw malformed("a java.math.BigInteger lacks its magnitude");
  }
  const digits = magnitude.items.map((word) => (word as number >>> 0).toString(16).padStart(8, "0"));
  const size = BigInt(`0x0${digits.join("")}`);
  return raw.field("signum") === -1 ? -size : size;
}
