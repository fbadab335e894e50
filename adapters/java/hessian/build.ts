/** Turns what the parser read into plain values. What does not fit its type is left for validation to refuse. */
import { ENUM_SET_HANDLER } from "../types/collections.ts";
import { ANY, CLASS_KEY, DOUBLE, NUMBER_KINDS, propertyShape, setOwn, type Shape } from "../types/shape.ts";
import { malformed } from "./input.ts";
import { ensureOrigin } from "./origins.ts";
import { Composite } from "./parser.ts";
import { knownType, readValue } from "./values.ts";

/** What Java gives a primitive field that the sender left out. */
const DEFAULTS = new Map<string, unknown>([
  ["boolean", false],
  ["char", "\0"],
  ...["byte", "short", "int", "long", "float", "double"].map((name) => [name, 0] as const),
]);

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

function scalarOf(type: Shape, raw: unknown): unknown {
  const { kind } = type;
  switch (typeof raw) {
    case "number":
      if (kind === "long") return Number.isSafeInteger(raw) ? BigInt(raw) : raw;
      return kind === "float" ? shortestFloat(raw) : raw;
    case "bigint":
      return NUMBER_KINDS.has(kind) && Number.isSafeInteger(Number(raw)) ? Number(raw) : raw;
    case "string":
      return kind === "array" && type.item!.className === "char" ? raw.split("") : raw;
    default:
      return raw;
  }
}

/** Recorded before the value is filled, so that a cycle leads back to it. */
function remember<Value>(raw: Composite, type: Shape, value: Value): Value {
  raw.built = { type, value, next: raw.built };
  return value;
}

function hasTextKeys({ items }: Composite): boolean {
  for (let i = 0; i < items.length; i += 2) if (typeof items[i] !== "string") return false;
  return true;
}

/** The list of a collection's elements, which an EnumSet has inside another object. */
function elementsOf(raw: Composite): Composite | undefined {
  if (raw.form === "list") return raw;
  const constants = raw.type === ENUM_SET_HANDLER.className && raw.field("objects");
  return constants instanceof Composite && constants.form === "list" ? constants : undefined;
}

function isSet({ form, type }: Composite): boolean {
  return form === "object" || (type !== undefined && type.endsWith("Set") && !type.startsWith("["));
}

/** An enum's constant, whatever its class is called. */
function constantName(raw: Composite): string | undefined {
  const name = raw.items.length === 1 && raw.field("name");
  return typeof name === "string" ? name : undefined;
}

/** As in Java, a subclass that is not known is read as the superclass, if that was declared. */
function variantFor({ item, variants }: Shape, raw: Composite): Shape | undefined {
  const sent = raw.form === "map" ? raw.entry("class") ?? raw.entry(CLASS_KEY) : raw.type;
  return variants.find((it) => it.className === sent) ?? item;
}

/** Notes the Java type of `raw.items[at]`, where no type is declared for it and its plain value would not tell. */
function noteOrigin(container: object, slot: unknown, raw: Composite, at: number): void {
  const item = raw.items[at];
  const type = item instanceof Composite ? knownType(item) : raw.wholeDoubles?.[at] ? DOUBLE : undefined;
  if (type) ensureOrigin(container).note(container, slot, type);
}

function noteClass<Container extends object>(container: Container, { form, type }: Composite): Container {
  if (type && form !== "object") ensureOrigin(container).className = type;
  return container;
}

/** Builds values. `convert` may replace each raw value that has a declared type, before it is built. */
export class Builder {
  readonly #convert: ((type: Shape, raw: unknown) => unknown) | undefined;

  constructor(convert?: (type: Shape, raw: unknown) => unknown) {
    this.#convert = convert;
  }

  build(type: Shape, raw: unknown): unknown {
    try {
      return this.#value(type, raw);
    } catch (error) {
      throw error instanceof RangeError ? malformed("its references lead too deep") : error;
    }
  }

  #value(type: Shape, raw: unknown): unknown {
    const { kind } = type;
    if (raw === null) return type.guessed && kind !== "nullable" ? undefined : null;
    if (kind === "nullable" || kind === "erased") return this.#value(type.item!, raw);
    if (kind === "lazy") return this.#value(type.resolve!(), raw);
    if (this.#convert && !type.guessed) raw = this.#convert(type, raw);
    return raw instanceof Composite ? this.#composite(type, raw) : scalarOf(type, raw);
  }

  #composite(type: Shape, raw: Composite): unknown {
    for (let built = raw.built; built; built = built.next) if (built.type === type) return built.value;
    const { form } = raw;
    switch (type.kind) {
      case "array":
      case "list":
        if (elementsOf(raw)) return this.#list(type, raw, type.item!);
        break;
      case "set":
        if (elementsOf(raw)) return this.#set(type, raw, type.item!);
        break;
      case "map":
        if (form === "map") return this.#map(type, raw, type.key!, type.item!);
        break;
      case "record":
        if (form === "object" || (form === "map" && hasTextKeys(raw))) return this.#record(type, raw);
        break;
      case "object":
        if (form !== "list") return this.#fill(type, raw, remember(raw, type, {}));
        break;
      case "oneOf": {
        const variant = form === "list" ? undefined : variantFor(type, raw);
        if (variant) return this.#fill(variant, raw, remember(raw, type, { [CLASS_KEY]: variant.className }));
        break;
      }
      case "value":
        if (form === "object" && raw.type === (type.wireClass ?? type.className)) {
          return remember(raw, type, readValue(type, raw));
        }
        return constantName(raw) ?? this.#composite(ANY, raw);
      case "string":
        return constantName(raw) ?? this.#composite(ANY, raw);
      case "any":
        if (type === ANY) return this.#untyped(raw);
    }
    return this.#composite(ANY, raw);
  }

  #list(type: Shape, raw: Composite, item: Shape): unknown[] {
    const list = remember<unknown[]>(raw, type, []);
    const elements = elementsOf(raw)!;
    for (const element of elements.items) {
      if (item.kind === "any") noteOrigin(list, list.length, elements, list.length);
      list.push(this.#value(item, element));
    }
    return list;
  }

  #set(type: Shape, raw: Composite, item: Shape): Set<unknown> {
    const set = remember(raw, type, new Set());
    const elements = elementsOf(raw)!;
    elements.items.forEach((element, i) => {
      const member = this.#value(item, element);
      if (item.kind === "any") noteOrigin(set, member, elements, i);
      set.add(member);
    });
    return set;
  }

  #map(type: Shape, raw: Composite, keyType: Shape, item: Shape): Map<unknown, unknown> {
    const map = remember(raw, type, new Map());
    const { items } = raw;
    for (let i = 0; i < items.length; i += 2) {
      const key = this.#value(keyType, items[i]);
      if (item.kind === "any") noteOrigin(map, key, raw, i + 1);
      map.set(key, this.#value(item, items[i + 1]));
    }
    return map;
  }

  /** Every entry or field, by its name on the wire. */
  #record(type: Shape, raw: Composite): Record<string, unknown> {
    const record = remember(raw, type, {});
    const { items, definition } = raw;
    const count = definition ? items.length : items.length / 2;
    for (let i = 0; i < count; i++) {
      const name = definition ? definition.fields[i] : items[2 * i] as string;
      const at = definition ? i : 2 * i + 1;
      const property = propertyShape(type, name);
      if (property.kind === "any") noteOrigin(record, name, raw, at);
      const value = this.#value(property, items[at]);
      if (value !== undefined) setOwn(record, name, value);
    }
    // Hidden from comparisons and from JSON, but there if the object is passed back to Java.
    if (definition && !Object.hasOwn(record, CLASS_KEY)) {
      Object.defineProperty(record, CLASS_KEY, { value: definition.name, writable: true, configurable: true });
    }
    return record;
  }

  /** The declared fields only, from an object or from the map that stands for one in a generic call. */
  #fill(type: Shape, raw: Composite, object: Record<string, unknown>): Record<string, unknown> {
    const { fields } = type;
    const positions = raw.positionsOf(type);
    for (let i = 0; i < fields.length; i++) {
      const { name, shape } = fields[i];
      if (shape.kind === "any") noteOrigin(object, name, raw, positions[i]);
      const given = positions[i] < 0 ? null : raw.items[positions[i]];
      object[name] = this.#value(shape, given ?? DEFAULTS.get(shape.className) ?? null);
    }
    return object;
  }

  #untyped(raw: Composite): unknown {
    if (elementsOf(raw)) return noteClass(isSet(raw) ? this.#set(ANY, raw, ANY) : this.#list(ANY, raw, ANY), raw);
    if (raw.form === "map") {
      // Java never writes an empty type name, so Dunnart marks a Map with one.
      const isRecord = raw.type !== "" && hasTextKeys(raw);
      return noteClass(isRecord ? this.#record(ANY, raw) : this.#map(ANY, raw, ANY, ANY), raw);
    }
    const known = knownType(raw);
    return known ? remember(raw, ANY, readValue(known, raw)) : this.#record(ANY, raw);
  }
}

export const exact: Builder = new Builder();

/** The value of a typed call's argument or result. */
export function build(type: Shape, raw: unknown): unknown {
  return exact.build(type, raw);
}
