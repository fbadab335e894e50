import { RpcError } from "../../../mod.ts";
import type { Shape } from "../types/shape.ts";
import { Input, isStringTag, malformed } from "./input.ts";
import * as T from "./tokens.ts";

export interface Limits {
  readonly payload: number;
  readonly maxDepth: number;
}

/** The JVM's own limit. */
const MAX_FIELDS = 65535;
export const MAX_NAME = 512;
/** An allocation costs far more than the byte that asks for it, so a message gets one for each 8 bytes of `payload`. */
const BYTES_PER_ALLOCATION = 8;
/** Written out in full, a message may hold this many values for each of its bytes... */
const EXPANSION = 256;
/** ...or this many in all, if that is more. */
const LEAST_EXPANDED = 2 ** 18;
/** Java writes these without counting them among the objects that can be referred to. */
const UNNUMBERED = new Set(["java.net.InetAddress$InetAddressHolder", "java.net.Inet6Address$Inet6AddressHolder"]);

export function mostAllocations({ payload }: Limits): number {
  return Math.max(4096, Math.floor(payload / BYTES_PER_ALLOCATION));
}

/** The values that a message of this size may hold, with its references written out. */
export function mostWeight({ payload }: Limits, size: number): number {
  return Math.max(LEAST_EXPANDED, Math.min(payload, EXPANSION * size));
}

export function tooManyObjects(limits: Limits): RpcError {
  return new RpcError(
    "too_large",
    `A message holds over ${mostAllocations(limits)} objects: send fewer, or raise payload`,
  );
}

export function tooHeavy(size: number, maxWeight: number): RpcError {
  return new RpcError(
    "too_large",
    `A message of ${size} bytes expands to over ${maxWeight} values: send fewer repeats of shared objects`,
  );
}

export function tooDeep(maxDepth: number): string {
  return `it is nested over ${maxDepth} levels deep: flatten it, or raise maxDepth`;
}

interface ClassDefinition {
  readonly name: string;
  readonly fields: readonly string[];
  /** What its field names add to each instance once that is a plain object. */
  readonly weight: number;
  /** Whether references count its instances. */
  readonly numbered: boolean;
  /** Where the fields of the type last built from it are found. */
  plan: { readonly type: Shape; readonly positions: readonly number[] } | undefined;
}

/** Java fills a bean from a map through its setters, and the setter of `boolean isActive` is `setActive`. */
function beanProperty(owner: Shape, field: string, { kind, item }: Shape): string | undefined {
  const isBoolean = kind === "boolean" || (kind === "nullable" && item!.kind === "boolean");
  if (!isBoolean || !/^is[A-Z]/.test(field)) return undefined;
  const property = field[2].toLowerCase() + field.slice(3);
  return owner.fields.some(({ name }) => name === property) ? undefined : property;
}

/** A list, map or object as the wire has it. Class names are only text here. */
export class Composite {
  readonly form: "list" | "map" | "object";
  /** Undefined for an untyped list or map. */
  readonly type: string | undefined;
  readonly definition: ClassDefinition | undefined;
  /** Elements, alternating keys and values, or field values. */
  readonly items: unknown[] = [];
  /** True at the positions of the doubles that could pass for ints. */
  wholeDoubles: true[] | undefined = undefined;
  /** The values in it with references written out; zero until it has been read to its end. */
  weight = 0;
  /** Its depth, likewise. */
  height = 0;
  /** What it was built into, for later references to it. */
  built: { readonly type: Shape; readonly value: unknown; readonly next: Composite["built"] } | undefined = undefined;

  constructor(form: Composite["form"], type: string | undefined, definition?: ClassDefinition) {
    this.form = form;
    this.type = type;
    this.definition = definition;
  }

  /** An object's field. Where a subclass shadows a name, its own comes last. */
  field(name: string): unknown {
    return this.items[this.definition?.fields.lastIndexOf(name) ?? -1];
  }

  /** A map's value. */
  entry(key: string): unknown {
    return this.items[this.#positionOfValue(key)];
  }

  /** Where each of a declared class's fields is among the items of this object or map, or -1. */
  positionsOf(type: Shape): readonly number[] {
    const { definition } = this;
    if (!definition) {
      return type.fields.map(({ name, shape }) => {
        const position = this.#positionOfValue(name);
        const property = position < 0 && beanProperty(type, name, shape);
        return property ? this.#positionOfValue(property) : position;
      });
    }
    if (definition.plan?.type !== type) {
      definition.plan = { type, positions: type.fields.map(({ name }) => definition.fields.lastIndexOf(name)) };
    }
    return definition.plan.positions;
  }

  #positionOfValue(key: string): number {
    for (let i = 0; i < this.items.length; i += 2) if (this.items[i] === key) return i + 1;
    return -1;
  }
}

/** Reads one message within its limits. Classes, types and references span the whole of it. */
export class Parser extends Input {
  /** Whether a value so far contains itself. */
  cyclic = false;

  readonly #limits: Limits;
  readonly #size: number;
  readonly #maxWeight: number;
  readonly #composites: Composite[] = [];
  readonly #classes: ClassDefinition[] = [];
  readonly #types: string[] = [];
  #allocations = 0;
  #weight = 0;
  /** The deepest level reached inside the composite being read. */
  #reached = 0;

  constructor(bytes: Uint8Array, start: number, end: number, limits: Limits) {
    super(bytes, start, end);
    this.#limits = limits;
    this.#size = end - start;
    this.#maxWeight = mostWeight(limits, this.#size);
  }

  /** The memory that the message's values take, roughly. */
  get memory(): number {
    return 2 * this.#size + 256 * this.#allocations + 8 * Math.min(this.#weight, this.#size);
  }

  /** The next value: a scalar, or a `Composite`. A negative depth discounts the protocol's own wrappers. */
  value(depth = 0): unknown {
    let tag = this.byte();
    for (; tag === T.CLASS; tag = this.byte()) this.#defineClass();
    if (tag >= 0x60 && tag < 0x80) {
      if (tag < 0x70) return this.#object(tag - 0x60, depth);
      return this.#read(new Composite("list", tag < 0x78 ? this.#type() : undefined), tag & 7, depth);
    }
    switch (tag) {
      case T.OBJECT:
        return this.#object(this.int(), depth);
      case T.REFERENCE:
        return this.#reference(this.int(), depth);
      case T.MAP:
      case T.TYPED_MAP:
        return this.#read(new Composite("map", tag === T.MAP ? undefined : this.#type()), undefined, depth);
      case T.LIST:
      case T.TYPED_LIST:
        return this.#read(new Composite("list", tag === T.LIST ? undefined : this.#type()), this.int(), depth);
      case T.OPEN_LIST:
      case T.OPEN_TYPED_LIST:
        return this.#read(new Composite("list", tag === T.OPEN_LIST ? undefined : this.#type()), undefined, depth);
    }
    const start = this.at;
    const scalar = this.scalar(tag);
    if (typeof scalar === "object" && scalar !== null) this.#allocate();
    this.#weight += 1 + (this.at - start >> 3);
    return scalar;
  }

  /** Enters a map whose entries the caller reads itself, up to `END`. Gives false for null. */
  enterMap(): boolean {
    const tag = this.byte();
    if (tag === T.NULL) return false;
    if (tag === T.TYPED_MAP) this.#type();
    else if (tag !== T.MAP) throw malformed("expected a map of attachments");
    this.#composites.push(new Composite("map", undefined));
    return true;
  }

  #allocate(): void {
    if (++this.#allocations > mostAllocations(this.#limits)) throw tooManyObjects(this.#limits);
  }

  #identifier(): string {
    const name = this.name();
    if (name.length > MAX_NAME) throw malformed(`a class or field name is over ${MAX_NAME} characters`);
    return name;
  }

  #defineClass(): void {
    this.#allocate();
    const name = this.#identifier();
    const count = this.int();
    this.need(count);
    if (count > MAX_FIELDS) throw malformed(`a class has ${count} fields`);
    const fields: string[] = [];
    let weight = 0;
    for (let i = 0; i < count; i++) {
      fields.push(this.#identifier());
      weight += fields[i].length >> 6;
    }
    this.#classes.push({ name, fields, weight, numbered: !UNNUMBERED.has(name), plan: undefined });
  }

  #type(): string {
    if (isStringTag(this.peek())) this.#types.push(this.#identifier());
    else {
      const known = this.#types[this.int()];
      if (known === undefined) throw malformed("it refers to a type that it never named");
      return known;
    }
    return this.#types[this.#types.length - 1];
  }

  #object(index: number, depth: number): Composite {
    const definition = this.#classes[index];
    if (!definition) throw malformed("it refers to a class that it never defined");
    if (definition.weight > 0) this.#expand(definition.weight);
    return this.#read(new Composite("object", definition.name, definition), definition.fields.length, depth);
  }

  #read(composite: Composite, length: number | undefined, depth: number): Composite {
    const outerReach = this.#reached;
    const weightBefore = this.#weight++;
    this.#reached = depth;
    this.#reach(depth + 1);
    this.#allocate();
    if (composite.definition?.numbered !== false) this.#composites.push(composite);
    const { items } = composite;
    if (length !== undefined) {
      this.need(length);
      for (let i = 0; i < length; i++) this.#item(composite, depth + 1);
    } else {
      while (this.peek() !== T.END) this.#item(composite, depth + 1);
      this.at++;
      if (composite.form === "map" && items.length % 2 === 1) throw malformed("a map has a key with no value");
    }
    composite.weight = this.#weight - weightBefore;
    composite.height = this.#reached - depth;
    if (outerReach > this.#reached) this.#reached = outerReach;
    return composite;
  }

  #item(composite: Composite, depth: number): void {
    const tag = this.peek();
    const item = this.value(depth);
    if (T.isDoubleTag(tag) && Number.isInteger(item)) (composite.wholeDoubles ??= [])[composite.items.length] = true;
    composite.items.push(item);
  }

  /** Whoever walks the value will meet the target again here, so it counts again toward both limits. */
  #reference(index: number, depth: number): Composite {
    const target = this.#composites[index];
    if (!target) throw malformed("it refers to a value that it never held");
    if (target.weight === 0) this.cyclic = true;
    this.#reach(depth + target.height);
    this.#expand(target.weight || 1);
    return target;
  }

  #expand(weight: number): void {
    if ((this.#weight += weight) > this.#maxWeight) throw tooHeavy(this.#size, this.#maxWeight);
  }

  #reach(level: number): void {
    if (level > this.#limits.maxDepth) throw malformed(tooDeep(this.#limits.maxDepth));
    if (level > this.#reached) this.#reached = level;
  }
}
