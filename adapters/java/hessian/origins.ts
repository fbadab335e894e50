/**
 * What a plain value cannot tell of how Java wrote it: that 5 was a Double, that "1.50" was a BigDecimal, that an array
 * was an `int[]`. It is kept beside the list, map or object that was read, so that this can go back as it came.
 */
import type { Shape } from "../types/shape.ts";

class Origin {
  /** The class of a list or map, if the wire named one. */
  className: string | undefined = undefined;

  #byIndex: Shape[] | undefined = undefined;
  #byKey: Map<unknown, Shape> | undefined = undefined;

  /** `slot` is an array's index, a map's key, a field's name or a set's member. */
  note(container: object, slot: unknown, type: Shape): void {
    if (Array.isArray(container)) (this.#byIndex ??= [])[slot as number] = type;
    else (this.#byKey ??= new Map()).set(slot, type);
  }

  typeAt(slot: unknown): Shape | undefined {
    return this.#byIndex ? this.#byIndex[slot as number] : this.#byKey?.get(slot);
  }
}

const origins = new WeakMap<object, Origin>();

export function originOf(container: object): Origin | undefined {
  return origins.get(container);
}

export function ensureOrigin(container: object): Origin {
  let origin = origins.get(container);
  if (!origin) origins.set(container, origin = new Origin());
  return origin;
}
