/** A JSONB reference is the path to where its value was first written, such as `$.orders[2].buyer`. */
import { Composite } from "../hessian/parser.ts";
import { malformed } from "./input.ts";

/** The position of each name among a composite's items, for as many of them as had been read. */
interface Index {
  readonly positions: Map<string, number>;
  count: number;
}

/** A key that is a number or an enum's constant is named by its text. */
function nameOfKey(key: unknown): string {
  if (!(key instanceof Composite)) return typeof key === "object" ? "" : String(key);
  const text = key.items.length === 1 && key.items[0];
  return typeof text === "string" ? text : "";
}

/** Finds values in one message, which may still be being read. */
export class Paths {
  readonly #indexes = new Map<Composite, Index>();

  find(root: unknown, path: string): unknown {
    let value = path[0] === "$" ? root : undefined;
    for (let at = 1; at < path.length && value !== undefined;) {
      if (!(value instanceof Composite)) value = undefined;
      else if (path[at] === "[") {
        const end = path.indexOf("]", at);
        const position = end < 0 ? NaN : Number(path.slice(at + 1, end));
        value = value.items[value.form === "map" ? 2 * position + 1 : position];
        at = end + 1;
      } else {
        let name = "";
        for (at++; at < path.length && path[at] !== "." && path[at] !== "["; at++) {
          name += path[path[at] === "\\" ? ++at : at];
        }
        value = value.items[this.#positionOf(value, name)];
      }
    }
    if (value === undefined) throw malformed("it refers to a value that it never held");
    return value;
  }

  #positionOf(composite: Composite, name: string): number {
    const { definition, form, items } = composite;
    if (form === "list") return -1;
    const index = this.#indexes.get(composite) ?? { positions: new Map(), count: 0 };
    this.#indexes.set(composite, index);
    for (const count = definition ? items.length : items.length >> 1; index.count < count; index.count++) {
      const i = index.count;
      if (definition) index.positions.set(definition.fields[i], i);
      else index.positions.set(nameOfKey(items[2 * i]), 2 * i + 1);
    }
    return index.positions.get(name) ?? -1;
  }
}
