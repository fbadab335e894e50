import type { Shape } from "../types/shape.ts";
import { UUID } from "../types/text.ts";
import { Output, preEncoded } from "./output.ts";
import { type Limits, tooDeep } from "./parser.ts";
import { References } from "./references.ts";
import * as T from "./tokens.ts";

const definitions = new WeakMap<Shape, Uint8Array>();

function define(output: Output, className: string, fields: readonly string[]): void {
  output.byte(T.CLASS);
  output.string(className);
  output.int(fields.length);
  for (const field of fields) output.string(field);
}

function definitionOf(type: Shape): Uint8Array {
  let bytes = definitions.get(type);
  if (!bytes) {
    const names = type.fields.map(({ name }) => name);
    definitions.set(type, bytes = preEncoded((output) => define(output, type.wireClass ?? type.className, names)));
  }
  return bytes;
}

/** Begins the lists, maps and objects of one message, and numbers them, their classes and their type names. */
export class StructuredOutput extends Output {
  readonly #maxDepth: number;
  readonly #references = new References();
  #classes: Map<Shape | string, number> | undefined = undefined;
  #types: Map<string, number> | undefined = undefined;

  constructor({ payload, maxDepth }: Limits) {
    super(payload);
    this.#maxDepth = maxDepth;
  }

  /** Begins an object of a class that has no declaration. Its field values follow. */
  beginObject(className: string, fields: readonly string[], depth = 0): void {
    this.#enter(depth);
    const key = JSON.stringify([className, fields]);
    if (!this.#classes?.has(key)) define(this, className, fields);
    this.#instance(key);
  }

  /** Begins an object of a declared class. Its field values follow. */
  beginDeclared(type: Shape, depth: number): void {
    if (type.className === UUID.className) this.#references.beforeUuid();
    this.#enter(depth);
    if (!this.#classes?.has(type)) this.raw(definitionOf(type));
    this.#instance(type);
  }

  /** Begins a list. Its elements follow. */
  beginList(className: string | undefined, length: number, depth = 0): void {
    this.#enter(depth);
    // Before 3.3, Java ignores the class in the short form, and would make an ArrayList for a Queue or a Deque.
    const isShort = length < 8 && className !== "java.util.LinkedList";
    if (className === undefined) this.byte(isShort ? 0x78 + length : T.LIST);
    else {
      this.byte(isShort ? 0x70 + length : T.TYPED_LIST);
      this.#type(className);
    }
    if (!isShort) this.int(length);
  }

  /** Begins a map. Its keys and values follow in turn, and then `END`. */
  beginMap(className: string | undefined, depth: number): void {
    this.#enter(depth);
    this.byte(className === undefined ? T.MAP : T.TYPED_MAP);
    if (className !== undefined) this.#type(className);
  }

  /** Writes a reference if the value has been written as this type before. Otherwise it must be begun next. */
  repeats(type: Shape, value: unknown, depth: number): boolean {
    const index = this.#references.find(type, value, depth);
    if (index === undefined) return false;
    this.byte(T.REFERENCE);
    this.int(index);
    return true;
  }

  #enter(depth: number): void {
    if (depth >= this.#maxDepth) throw new RangeError(tooDeep(this.#maxDepth));
    this.#references.begin(depth);
  }

  #type(name: string): void {
    const index = (this.#types ??= new Map()).get(name);
    if (index !== undefined) return this.int(index);
    this.#types.set(name, this.#types.size);
    this.string(name);
  }

  #instance(key: Shape | string): void {
    let index = (this.#classes ??= new Map()).get(key);
    if (index === undefined) this.#classes.set(key, index = this.#classes.size);
    if (index < 16) return this.byte(0x60 + index);
    this.byte(T.OBJECT);
    this.int(index);
  }
}
