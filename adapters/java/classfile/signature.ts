/** The JVM's notation for types. A descriptor is a signature with no generics, so one parser reads both. */
import { type ClassRef, classRef, OBJECT, type TypeParameter, type TypeRef } from "../api/model.ts";
import { BadInput } from "./bytes.ts";

/** The JVM allows an array this many dimensions. */
const MAX_DEPTH = 255;
/** No real signature comes near it, and it bounds the work for a class whose members all share one. */
const MAX_LENGTH = 8192;

const PRIMITIVES = new Map(Object.entries({
  Z: "boolean",
  B: "byte",
  S: "short",
  I: "int",
  J: "long",
  F: "float",
  D: "double",
  C: "char",
  V: "void",
}));

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    if (text.length > MAX_LENGTH) throw new BadInput(`a signature in it is longer than ${MAX_LENGTH} characters`);
    this.#text = text;
  }

  get done(): boolean {
    return this.#at >= this.#text.length;
  }

  skip(mark: string): boolean {
    const found = this.#text[this.#at] === mark;
    if (found) this.#at++;
    return found;
  }

  expect(mark: string): void {
    if (!this.skip(mark)) this.#fail();
  }

  typeParameters(): TypeParameter[] {
    const parameters: TypeParameter[] = [];
    if (!this.skip("<")) return parameters;
    while (!this.skip(">")) {
      const name = this.#nameUntil(":");
      const bounds: TypeRef[] = [];
      // The class bound is empty where there are only interfaces.
      while (this.skip(":")) if (this.#text[this.#at] !== ":") bounds.push(this.type());
      parameters.push({ name, bound: bounds[0] ?? OBJECT });
    }
    return parameters;
  }

  type(depth = 0): TypeRef {
    if (depth > MAX_DEPTH) this.#fail();
    if (this.skip("[")) return { kind: "array", item: this.type(depth + 1) };
    if (this.#text[this.#at] === "L") return this.classType(depth);
    if (!this.skip("T")) return classRef(PRIMITIVES.get(this.#text[this.#at++]) ?? this.#fail());
    const name = this.#nameUntil(";");
    this.expect(";");
    return { kind: "variable", name };
  }

  /** Of `Outer<A>.Inner<B>` only the inner class's arguments are kept. */
  classType(depth = 0): ClassRef {
    this.expect("L");
    const names: string[] = [];
    let args: TypeRef[];
    do {
      names.push(this.#nameUntil("<.;"));
      args = [];
      if (this.skip("<")) { while (!this.skip(">")) args.push(this.#argument(depth + 1)); }
    } while (this.skip("."));
    this.expect(";");
    return classRef(names.join("$").replaceAll("/", "."), args);
  }

  #argument(depth: number): TypeRef {
    if (this.skip("*")) return { ...OBJECT };
    const isLowerBound = this.skip("-");
    if (!isLowerBound) this.skip("+");
    const type = this.type(depth);
    return isLowerBound ? { ...OBJECT } : type;
  }

  #nameUntil(marks: string): string {
    const start = this.#at;
    while (!this.done && !marks.includes(this.#text[this.#at])) this.#at++;
    return this.#at > start && !this.done ? this.#text.slice(start, this.#at) : this.#fail();
  }

  #fail(): never {
    throw new BadInput("a type's signature in it is malformed");
  }
}

export function parseFieldType(text: string): TypeRef {
  return new Parser(text).type();
}

export function parseMethodType(text: string) {
  const parser = new Parser(text);
  const typeParameters = parser.typeParameters();
  const parameters: TypeRef[] = [];
  parser.expect("(");
  while (!parser.skip(")")) parameters.push(parser.type());
  return { typeParameters, parameters, returns: parser.type() };
}

export function parseClassType(text: string) {
  const parser = new Parser(text);
  const typeParameters = parser.typeParameters();
  const superclass = parser.classType();
  const interfaces: ClassRef[] = [];
  while (!parser.done) interfaces.push(parser.classType());
  return { typeParameters, superclass, interfaces };
}
