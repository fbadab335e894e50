/** A jar or class file that cannot be used. The message says why. */
export class BadInput extends Error {}

/** Reads the big-endian numbers of a class file, and refuses to pass its end. */
export class Bytes {
  readonly #data: Uint8Array;
  #at = 0;

  constructor(data: Uint8Array) {
    this.#data = data;
  }

  u1(): number {
    return this.#data[this.#advance(1)];
  }

  u2(): number {
    const at = this.#advance(2);
    return this.#data[at] << 8 | this.#data[at + 1];
  }

  u4(): number {
    return this.u2() * 0x10000 + this.u2();
  }

  take(length: number): Uint8Array {
    const at = this.#advance(length);
    return this.#data.subarray(at, at + length);
  }

  /** Reads `count` items. The count is by default the two bytes that come first. */
  list<Item>(read: () => Item, count = this.u2()): Item[] {
    const items: Item[] = [];
    while (items.length < count) items.push(read());
    return items;
  }

  #advance(length: number): number {
    if (length > this.#data.length - this.#at) throw new BadInput("it is cut short");
    return (this.#at += length) - length;
  }
}
