/** The two ends of one direction of a stream. HTTP/2's window does the rest of the flow control. */
import type { FramedConnection } from "../../../../src/adapter.ts";
import { ignore, ItemReader, type Step } from "../../../util.ts";
import type { Message } from "../../../platform/grpc/messages.ts";

/** With this much waiting, the source is paused. Each message counts for its bytes and `OVERHEAD`. */
const HIGH_WATER = 256 * 1024, OVERHEAD = 128;

interface MessageSource {
  pause(): void;
  resume(): void;
  /** Gives an item. If it throws, the stream ends with that error. */
  decode(message: Message): unknown;
  /** The reader has asked for an item that has not come. */
  wanted?(): void;
}

/** The reading end. Messages wait as they came, so that a compressed one takes no more room than it did on the wire. */
export class MessageQueue extends ItemReader {
  readonly #source: MessageSource;
  #messages: Message[] = [];
  #head = 0;
  #size = 0;
  #paused = false;

  constructor(source: MessageSource) {
    super();
    this.#source = source;
  }

  push(message: Message): void {
    if (this.outcome) return;
    this.#messages.push(message);
    this.#size += message.bytes.length + OVERHEAD;
    const taker = this.takers.shift();
    if (taker) this.next().then(taker.resolve, taker.reject);
    else if (this.#size > HIGH_WATER && !this.#paused) {
      this.#paused = true;
      this.#source.pause();
    }
  }

  protected wanted(): void {
    this.#source.wanted?.();
  }

  protected dropBuffered(): boolean {
    const hadMessages = this.#size > 0;
    this.#empty();
    return hadMessages;
  }

  protected takeBuffered(): Promise<Step> | undefined {
    if (this.#size === 0) return undefined;
    const message = this.#messages[this.#head++];
    this.#size -= message.bytes.length + OVERHEAD;
    if (this.#size === 0) this.#empty();
    else if (2 * this.#head > this.#messages.length) {
      this.#messages = this.#messages.slice(this.#head);
      this.#head = 0;
    }
    try {
      return Promise.resolve({ done: false, value: this.#source.decode(message) });
    } catch (error) {
      this.abort(error);
      this.outcome = { error };
      return Promise.reject(error);
    }
  }

  #empty(): void {
    this.#messages = [];
    this.#head = this.#size = 0;
    if (!this.#paused) return;
    this.#paused = false;
    this.#source.resume();
  }
}

/** The writing end. It asks its source for an item only when the last one has found room. */
export class Pump {
  readonly #connection: FramedConnection;
  #stopped = false;
  #iterator: AsyncIterator<unknown> | undefined;
  #cleanup: Promise<unknown> | undefined;
  #wake: () => void = ignore;
  readonly #resume = (): void => this.#wake();

  constructor(sink: { onDrain(listener: () => void): void }, connection: FramedConnection) {
    this.#connection = connection;
    sink.onDrain(this.#resume);
  }

  /** Makes `run` return, and lets the source clean up, even one that is waiting for its next item. */
  stop(): void {
    const iterator = this.#iterator;
    this.#stopped = true;
    this.#iterator = undefined;
    this.#connection.stopWaiting(this.#resume);
    this.#wake();
    if (iterator) this.#cleanup = Promise.resolve().then(() => iterator.return?.()).catch(ignore);
  }

  /** `send` gives false when the sink is full. Resolves to true if the source ran to its end. */
  async run(source: AsyncIterable<unknown>, send: (item: unknown) => boolean): Promise<boolean> {
    const iterator = this.#iterator = source[Symbol.asyncIterator]();
    try {
      while (!this.#stopped) {
        const { done, value } = await iterator.next();
        if (done) this.#iterator = undefined;
        if (done || this.#stopped) break;
        if (!send(value)) await this.#pause();
        // Deno's streams heed only the peer's window, which may be gigabytes wide.
        while (!this.#stopped && !this.#connection.writable) {
          this.#connection.whenWritable(this.#resume);
          await this.#pause();
        }
      }
      return !this.#stopped;
    } finally {
      this.stop();
      await this.#cleanup;
    }
  }

  #pause(): Promise<void> {
    return new Promise((wake) => this.#wake = wake);
  }
}
