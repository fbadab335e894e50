/** The attributes of a class or member, and the annotations among them. */
import { BadInput, Bytes } from "./bytes.ts";
import type { Constants } from "./constants.ts";

const MAX_NESTING = 32;

/** The targets of type annotations that matter here. */
export const ON_FIELD = 0x13, ON_RESULT = 0x14, ON_PARAMETER = 0x16;

/** The bytes that follow each target that can occur outside a method's code. */
const TARGET_SIZES = new Map([
  [0x00, 1], // a class's type parameter
  [0x01, 1], // a method's type parameter
  [0x10, 2], // a supertype
  [0x11, 2], // the bound of a class's type parameter
  [0x12, 2], // the bound of a method's type parameter
  [ON_FIELD, 0],
  [ON_RESULT, 0],
  [0x15, 0], // the receiver
  [ON_PARAMETER, 1],
  [0x17, 2], // a thrown type
]);

export interface Annotation {
  readonly className: string;
  /** The names of the elements that are given. */
  readonly elements: readonly string[];
}

export interface TypeAnnotation extends Annotation {
  readonly target: number;
  /** For `ON_PARAMETER`. */
  readonly parameter: number | undefined;
  /** The way from the whole type to the annotated part, as pairs of a kind of step and an argument's index. */
  readonly path: Uint8Array;
}

export class Attributes {
  readonly #constants: Constants;
  readonly #byName: Map<string, Uint8Array>;

  constructor(bytes: Bytes, constants: Constants) {
    this.#constants = constants;
    this.#byName = new Map(bytes.list(() => [constants.text(bytes.u2()), bytes.take(bytes.u4())]));
  }

  get(name: string): Bytes | undefined {
    const data = this.#byName.get(name);
    return data && new Bytes(data);
  }

  get signature(): string | undefined {
    const bytes = this.get("Signature");
    return bytes && this.#constants.text(bytes.u2());
  }

  annotations(): Annotation[] {
    return this.#both("Annotations").flatMap((bytes) => bytes.list(() => this.#annotation(bytes)));
  }

  /** By the index of the parameter. */
  parameterAnnotations(): Annotation[][] {
    const [visible = [], invisible = []] = this.#both("ParameterAnnotations").map((bytes) =>
      bytes.list(() => bytes.list(() => this.#annotation(bytes)), bytes.u1())
    );
    return visible.map((annotations, i) => [...annotations, ...invisible[i] ?? []]);
  }

  typeAnnotations(): TypeAnnotation[] {
    const found: TypeAnnotation[] = [];
    for (const bytes of this.#both("TypeAnnotations")) {
      for (let count = bytes.u2(); count > 0; count--) {
        const target = bytes.u1();
        const size = TARGET_SIZES.get(target);
        // Some compilers have put a target that belongs in code here. Nothing after it can be found.
        if (size === undefined) break;
        const [parameter] = bytes.take(size);
        found.push({ target, parameter, path: bytes.take(2 * bytes.u1()), ...this.#annotation(bytes) });
      }
    }
    return found;
  }

  /** Annotations that reflection sees, and those that are only in the class file. */
  #both(suffix: string): Bytes[] {
    return [this.get(`RuntimeVisible${suffix}`), this.get(`RuntimeInvisible${suffix}`)].filter((it) =>
      it !== undefined
    );
  }

  #annotation(bytes: Bytes, depth = 0): Annotation {
    const className = this.#constants.text(bytes.u2()).slice(1, -1).replaceAll("/", ".");
    const elements = bytes.list(() => {
      const name = this.#constants.text(bytes.u2());
      this.#skipValue(bytes, depth + 1);
      return name;
    });
    return { className, elements };
  }

  #skipValue(bytes: Bytes, depth: number): void {
    if (depth > MAX_NESTING) throw new BadInput(`its annotations are nested more than ${MAX_NESTING} deep`);
    const tag = String.fromCharCode(bytes.u1());
    if (tag === "@") this.#annotation(bytes, depth);
    else if (tag === "[") bytes.list(() => this.#skipValue(bytes, depth + 1));
    else bytes.take(tag === "e" ? 4 : 2);
  }
}
