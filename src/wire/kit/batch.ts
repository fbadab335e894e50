import type { Link } from "../../ports/transport.ts";

const SLAB_SIZE = 16384;
/** A body from this size up goes to the link as it is, since a second write costs less than a copy. */
export const DIRECT_SIZE = 65536;
/** A batch goes out at this many messages or bytes, so that the peer works on one while the next is being made. */
const MAX_MESSAGES = 32, MAX_BYTES = 4096;
/** A stream's next item is this many microtasks away at most, so a batch waits as long for another message. */
const PATIENCE = 12;
const MAX_SPARE_SLABS = 8;

/** Slabs are borrowed for one batch at a time, so an idle connection holds none. */
const spareSlabs: Uint8Array[] = [];
const EMPTY = new Uint8Array(0);
const SETTLED = Promise.resolve();

/** Joins the messages made in one turn of the event loop into one write. */
export class Batch {
  /** Where `reserve` makes room. */
  slab: Uint8Array = EMPTY;

  readonly #link: Link;
  #length = 0;
  #messages = 0;
  /** Microtasks left until the batch goes out. Above zero for as long as `#tick` is due. */
  #countdown = 0;

  constructor(link: Link) {
    this.#link = link;
  }

  /** Begins a message: makes room for its header, and gives the offset in `slab` to write it at. `append` follows. */
  reserve(size: number): number {
    if (this.slab === EMPTY) this.slab = spareSlabs.pop() ?? new Uint8Array(SLAB_SIZE);
    if (this.#countdown === 0) SETTLED.then(this.#tick);
    this.#countdown = PATIENCE;
    this.#length += size;
    return this.#length - size;
  }

  /** Ends a message with its body. A large one is kept, not copied, so it must not change afterwards. */
  append(body: Uint8Array): void {
    const length = this.#length + body.length;
    if (body.length >= DIRECT_SIZE) {
      this.flush();
      this.#link.write(body);
    } else if (length > SLAB_SIZE) {
      const bytes = new Uint8Array(length);
      bytes.set(this.slab.subarray(0, this.#length));
      bytes.set(body, this.#length);
      this.#send(bytes);
    } else {
      this.slab.set(body, this.#length);
      this.#length = length;
      if (++this.#messages >= MAX_MESSAGES || length >= MAX_BYTES) this.flush();
    }
  }

  flush(): void {
    if (this.slab !== EMPTY) this.#send(this.slab.slice(0, this.#length));
  }

  #send(bytes: Uint8Array): void {
    if (spareSlabs.length < MAX_SPARE_SLABS) spareSlabs.push(this.slab);
    this.slab = EMPTY;
    this.#length = this.#messages = 0;
    this.#link.write(bytes);
  }

  readonly #tick = (): void => {
    if (--this.#countdown > 0) SETTLED.then(this.#tick);
    else this.flush();
  };
}
