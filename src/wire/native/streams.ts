/** The two ends of one direction of a stream, with credit counted in items and in bytes. */
import type { Call } from "../../ports/call.ts";
import type { RpcError } from "../../service/error.ts";
import { ignore } from "../../util/deferred.ts";
import { ItemReader, type Step } from "../../util/item_reader.ts";
import type { MemoryAccount } from "../kit/memory.ts";
import type { NativeConnection } from "./connection.ts";
import { type Frame, violation } from "./frame.ts";

const WINDOW_ITEMS = 512;
const WINDOW_BYTES = 2 ** 20;

/** The reading end. It grants credit as its items are taken, so what it buffers stays within the window. */
export class StreamReader extends ItemReader {
  readonly #connection: NativeConnection;
  readonly #id: number;
  readonly #account: MemoryAccount | undefined;
  /** The memory that its buffered items take, roughly. */
  #held = 0;
  #buffer: { value: unknown; bytes: number; memory: number }[] = [];
  #items = 0;
  #bytes = 0;
  // Nothing is granted until the first read, so a call that never ran has not used up its caller's stream.
  #itemsOwed = WINDOW_ITEMS;
  #bytesOwed = WINDOW_BYTES;

  constructor(connection: NativeConnection, id: number, account?: MemoryAccount) {
    super();
    this.#connection = connection;
    this.#id = id;
    this.#account = account;
  }

  /** Throws if the peer had no credit. Gives the error if the item cannot be decoded. */
  receive(frame: Frame): RpcError | undefined {
    if (this.#items <= 0 || this.#bytes <= 0) throw violation("it sent a stream item without credit");
    const bytes = frame.length;
    this.#items--;
    this.#bytes -= bytes;
    if (this.outcome) return;
    let value: unknown;
    try {
      value = this.#connection.decode(frame, 0);
    } catch (error) {
      return error as RpcError;
    }
    const taker = this.takers.shift();
    if (taker) {
      this.#repay(1, bytes);
      taker.resolve({ done: false, value });
    } else {
      const memory = this.#connection.lastDecodedSize;
      this.#buffer.push({ value, bytes, memory });
      this.#hold(memory);
    }
  }

  protected takeBuffered(): Promise<Step> | undefined {
    const item = this.#buffer.shift();
    if (!item) return undefined;
    this.#hold(-item.memory);
    this.#repay(1, item.bytes);
    return Promise.resolve({ done: false, value: item.value });
  }

  protected dropBuffered(): boolean {
    this.#hold(-this.#held);
    return this.#buffer.splice(0).length > 0;
  }

  protected wanted(): void {
    this.#repay(0, 0);
  }

  #hold(change: number): void {
    this.#held += change;
    this.#account?.holdArguments(change);
  }

  #repay(items: number, bytes: number): void {
    this.#itemsOwed += items;
    this.#bytesOwed += bytes;
    const worthAFrame = this.#itemsOwed >= WINDOW_ITEMS / 4 || this.#bytesOwed >= WINDOW_BYTES / 4;
    if (this.outcome || !worthAFrame) return;
    this.#items += this.#itemsOwed;
    this.#bytes += this.#bytesOwed;
    this.#connection.sendCredit(this.#id, this.#itemsOwed, this.#bytesOwed);
    this.#itemsOwed = this.#bytesOwed = 0;
  }
}

/** The writing end. It asks its source for an item only when it may send one. */
export class StreamWriter {
  readonly #connection: NativeConnection;
  readonly #id: number;
  #items = 0;
  #bytes = 0;
  #stopped = false;
  #iterator: AsyncIterator<unknown> | undefined;
  #cleanup: Promise<unknown> | undefined;
  #wake: () => void = ignore;

  constructor(connection: NativeConnection, id: number) {
    this.#connection = connection;
    this.#id = id;
  }

  grant(frame: Frame): void {
    this.#items += frame.route;
    this.#bytes += frame.extra;
    this.#connection.pacer.wait(this.#wake);
  }

  /** Makes `pump` return, and lets the source clean up, even one that is waiting for its next item. */
  stop(): void {
    this.#stopped = true;
    this.#connection.pacer.forget(this.#wake);
    this.#wake();
    const iterator = this.#iterator;
    this.#iterator = undefined;
    if (iterator) this.#cleanup = Promise.resolve().then(() => iterator.return?.()).catch(ignore);
  }

  /** Sends the source's items. Resolves to true if it ran to its end, and rejects if it or an item fails. */
  async pump(source: AsyncIterable<unknown>, call: Call): Promise<boolean> {
    const connection = this.#connection;
    const iterator = this.#iterator = source[Symbol.asyncIterator]();
    try {
      while (!this.#stopped && !call.cancelled) {
        if (this.#items <= 0 || this.#bytes <= 0 || !connection.writable) await this.#pause();
        else {
          const step = await iterator.next();
          if (step.done) {
            this.#iterator = undefined;
            return !this.#stopped;
          }
          if (this.#stopped) break;
          this.#items--;
          const sent = connection.sendItem(this.#id, step.value);
          const size = typeof sent === "number" ? sent : await sent;
          this.#bytes -= size;
        }
      }
      return false;
    } finally {
      this.stop();
      await this.#cleanup;
    }
  }

  #pause(): Promise<void> {
    this.#connection.pacer.forget(this.#wake);
    return new Promise((wake) => {
      this.#wake = wake;
      if (!this.#connection.writable) this.#connection.pacer.wait(wake);
    });
  }
}
