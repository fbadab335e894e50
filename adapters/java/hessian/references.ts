import type { Shape } from "../types/shape.ts";

interface Written {
  readonly type: Shape;
  readonly index: number;
  readonly depth: number;
}

/** Numbers the lists, maps and objects of one message in the order that they begin, as Java does. */
export class References {
  #count = 0;
  #written: Map<unknown, Written> | undefined = undefined;
  /** By depth, the number of the value being written. */
  readonly #path: number[] = [];
  /** Numbers from here on would be misread by Dubbo 3.2. */
  #doubtfulFrom = Infinity;
  #avoidDoubtful = true;

  begin(depth: number): void {
    this.#path[depth] = this.#count++;
  }

  /**
   * Dubbo 3.2 does not count a UUID when it reads one, and so takes a later reference for the wrong object. Shared
   * values after this point are written out again, which every release reads right.
   */
  beforeUuid(): void {
    this.#doubtfulFrom = Math.min(this.#doubtfulFrom, this.#count);
  }

  /** The number to refer to the value by. If there is none, the value must be begun next. */
  find(type: Shape, value: unknown, depth: number): number | undefined {
    const earlier = (this.#written ??= new Map()).get(value);
    if (earlier?.type === type) {
      if (earlier.index < this.#doubtfulFrom) return earlier.index;
      // A cycle cannot be written out, and after it nothing is gained by trying.
      if (earlier.depth < depth && this.#path[earlier.depth] === earlier.index) this.#avoidDoubtful = false;
      if (!this.#avoidDoubtful) return earlier.index;
    }
    this.#written.set(value, { type, index: this.#count, depth });
  }
}
