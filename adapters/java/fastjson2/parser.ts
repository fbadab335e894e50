/** Reads fastjson2's binary format, JSONB, as Dubbo writes it, into the tree that Hessian's parser gives. */
import {
  Composite,
  type Limits,
  MAX_NAME,
  mostAllocations,
  mostWeight,
  tooDeep,
  tooHeavy,
  tooManyObjects,
} from "../hessian/parser.ts";
import { knownTypeNamed } from "../hessian/values.ts";
import { JDK_VALUES } from "../types/jdk.ts";
import { collectionClass, fullName, isMapClass, objectClass } from "./class_names.ts";
import { Input, malformed } from "./input.ts";
import { Paths } from "./paths.ts";
import * as T from "./tokens.ts";
import { asObject, objectOf, readScalar } from "./values.ts";

/** The references to the object that holds them, and to whatever the last reference named. */
const HOLDER = "..", AS_LAST = "#-1";

/** A scalar that came with a class name is an enum's constant, or a value such as a Currency. */
function named(className: string, scalar: unknown): unknown {
  if (className.startsWith("[") || typeof scalar === "object") return scalar;
  const known = JDK_VALUES.get(className) ?? knownTypeNamed(className);
  if (known?.form && known.fields.length > 0) return asObject(known, scalar);
  const constant = objectOf(className, ["name"]);
  constant.items.push(scalar);
  return constant;
}

/** Reads one value, within the limits that a Hessian message has. */
export class Fastjson2Parser {
  /** Whether the value contains itself. */
  cyclic = false;

  readonly #input: Input;
  readonly #limits: Limits;
  readonly #size: number;
  readonly #maxWeight: number;
  readonly #symbols = new Map<number, string>();
  readonly #paths = new Paths();
  /** Holds the root, so that a path can be followed before the root has been read to its end. */
  readonly #top = new Composite("list", undefined);
  #last: { readonly path: string; readonly target: unknown } | undefined;
  #allocations = 0;
  #weight = 0;

  /** `bytes` start with Dubbo's four of length. */
  constructor(bytes: Uint8Array, limits: Limits) {
    this.#input = new Input(bytes);
    this.#limits = limits;
    this.#size = bytes.length;
    this.#maxWeight = mostWeight(limits, bytes.length);
  }

  /** The memory that the value takes, roughly. */
  get memory(): number {
    return 2 * this.#size + 256 * this.#allocations + 8 * Math.min(this.#weight, this.#size);
  }

  /** A scalar, or a `Composite`. A negative depth discounts the protocol's own wrappers. */
  value(depth = 0): unknown {
    const input = this.#input;
    if (input.int32() !== input.left) throw malformed("its length is false");
    this.#readInto(this.#top, depth);
    if (input.left > 0) throw malformed("bytes follow its end");
    return this.#top.items[0];
  }

  /** Adds the next value to the holder's items. */
  #readInto(holder: Composite, depth: number): void {
    const input = this.#input;
    let tag = input.byte();
    let className: string | undefined;
    if (tag === T.TYPED) {
      className = fullName(this.#symbol());
      tag = input.byte();
    }
    if (tag === T.REFERENCE) return this.#reference(holder, depth);
    if (tag === T.OBJECT || (tag >= T.EMPTY_LIST && tag <= T.LIST)) {
      return this.#composite(holder, tag, className, depth);
    }
    const start = input.at;
    let scalar = tag === T.SYMBOL ? this.#symbol() : readScalar(input, tag);
    if (className !== undefined) scalar = named(className, scalar);
    if (typeof scalar === "object" && scalar !== null) this.#allocate();
    const weight = 1 + (input.at - start >> 3) +
      (tag === T.SYMBOL && typeof scalar === "string" ? scalar.length >> 6 : 0);
    if (scalar instanceof Composite) scalar.weight = weight;
    this.#expand(weight);
    if (T.isFloatingTag(tag) && Number.isInteger(scalar)) (holder.wholeDoubles ??= [])[holder.items.length] = true;
    holder.items.push(scalar);
  }

  /** A class or field name: its text and a number for it, or only the number once it has been given. */
  #symbol(): string {
    const input = this.#input;
    if (!T.isStringTag(input.peek())) {
      const known = this.#symbols.get(input.int());
      if (known === undefined) throw malformed("it refers to a name that it never gave");
      return known;
    }
    const name = input.string();
    if (name.length > MAX_NAME) throw malformed(`a class or field name is over ${MAX_NAME} characters`);
    this.#allocate();
    this.#symbols.set(input.int(), name);
    return name;
  }

  /** An object of the very class that its field declares has no class name, and is given as a map of its fields. */
  #begin(tag: number, className: string | undefined): Composite {
    if (tag !== T.OBJECT) return new Composite("list", collectionClass(className));
    const first = this.#input.peek();
    const isObject = className !== undefined && (first === T.SYMBOL || (first === T.END && !isMapClass(className)));
    return isObject ? objectOf(objectClass(className), []) : new Composite("map", collectionClass(className));
  }

  #composite(holder: Composite, tag: number, className: string | undefined, depth: number): void {
    const input = this.#input;
    if (depth >= this.#limits.maxDepth) throw malformed(tooDeep(this.#limits.maxDepth));
    this.#allocate();
    const weightBefore = this.#weight++;
    const composite = this.#begin(tag, className);
    composite.height = 1;
    holder.items.push(composite);
    if (tag === T.OBJECT) this.#entries(composite, depth + 1);
    else {
      const length = tag === T.LIST ? input.int() : tag - T.EMPTY_LIST;
      input.need(length);
      for (let i = 0; i < length; i++) this.#readInto(composite, depth + 1);
    }
    composite.weight = this.#weight - weightBefore;
    holder.height = Math.max(holder.height, composite.height + 1);
  }

  #entries(composite: Composite, depth: number): void {
    const input = this.#input;
    const names = (composite.definition?.fields ?? composite.items) as unknown[];
    for (let previous: string | undefined; input.peek() !== T.END;) {
      if (input.peek() === T.SYMBOL) {
        input.at++;
        const name = this.#symbol();
        // Dubbo 3.2's fastjson2 follows a field that holds a reference with the same field again, as null.
        if (name === previous && input.peek() === T.NULL) {
          input.at++;
          continue;
        }
        this.#expand(name.length >> 6);
        names.push(previous = name);
      } else if (composite.definition) names.push(input.string());
      else this.#readInto(composite, depth);
      this.#readInto(composite, depth);
    }
    input.at++;
  }

  /** Whoever walks the value will meet the target again here, so it counts again toward both limits. */
  #reference(holder: Composite, depth: number): void {
    const path = this.#input.string();
    if (path !== AS_LAST || !this.#last) {
      this.#last = { path, target: path === HOLDER ? undefined : this.#paths.find(this.#top.items[0], path) };
    }
    const target = this.#last.path === HOLDER ? holder : this.#last.target;
    if (target === this.#top) throw malformed("it refers to a value that it never held");
    if (!(target instanceof Composite)) this.#expand(1 + ((Object(target).length ?? 0) >> 3));
    else if (target.weight === 0) {
      this.cyclic = true;
      this.#expand(1);
    } else {
      if (depth + target.height > this.#limits.maxDepth) throw malformed(tooDeep(this.#limits.maxDepth));
      holder.height = Math.max(holder.height, target.height + 1);
      this.#expand(target.weight);
    }
    holder.items.push(target);
  }

  #allocate(): void {
    if (++this.#allocations > mostAllocations(this.#limits)) throw tooManyObjects(this.#limits);
  }

  #expand(weight: number): void {
    if ((this.#weight += weight) > this.#maxWeight) throw tooHeavy(this.#size, this.#maxWeight);
  }
}
