/** Small writes that had to wait are joined up to this size, to save system calls. Larger ones are never copied. */
const JOIN_LIMIT = 64 * 1024;

/** Bytes waiting for a socket that may take only part of what it is offered. */
export class WriteQueue {
  /** The bytes waiting. */
  size = 0;
  #chunks: (Uint8Array | undefined)[] = [];
  #head = 0;

  push(bytes: Uint8Array): void {
    this.#chunks.push(bytes);
    this.size += bytes.length;
  }

  /** What to offer next. The queue must not be empty. */
  peek(): Uint8Array {
    const chunks = this.#chunks;
    const first = chunks[this.#head]!;
    let length = first.length;
    let end = this.#head + 1;
    while (end < chunks.length && length + chunks[end]!.length <= JOIN_LIMIT) length += chunks[end++]!.length;
    if (length === first.length) return first;

    const joined = new Uint8Array(length);
    for (let offset = 0; this.#head < end; chunks[this.#head++] = undefined) {
      joined.set(chunks[this.#head]!, offset);
      offset += chunks[this.#head]!.length;
    }
    return chunks[--this.#head] = joined;
  }

  /** Drops the first `count` bytes of what `peek` gave. */
  consume(count: number): void {
    const first = this.#chunks[this.#head];
    if (!first) return;
    this.size -= count;
    if (count < first.length) {
      this.#chunks[this.#head] = first.subarray(count);
    } else if (this.size === 0) {
      this.clear();
    } else {
      this.#chunks[this.#head++] = undefined;
      if (this.#head > 1024 && this.#head * 2 > this.#chunks.length) {
        this.#chunks = this.#chunks.slice(this.#head);
        this.#head = 0;
      }
    }
  }

  clear(): void {
    this.#chunks = [];
    this.#head = this.size = 0;
  }
}
