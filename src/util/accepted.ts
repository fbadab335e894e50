import { Tally } from "./tally.ts";

/** The connections that one server has open, and the order in which it and they close. */
export class Accepted<Connection> {
  readonly #connections = new Set<Connection>();
  readonly #open = new Tally();
  #listenerClosed: Promise<void> | undefined;

  get size(): number {
    return this.#connections.size;
  }

  get stopping(): boolean {
    return this.#listenerClosed !== undefined;
  }

  add(connection: Connection): void {
    this.#connections.add(connection);
    this.#open.enter();
  }

  delete(connection: Connection): void {
    if (this.#connections.delete(connection)) this.#open.leave();
  }

  /** Frees the port, calls `end` on each connection, and resolves when none is left. It may be called again. */
  async shut(listener: { close(): Promise<void> } | undefined, end: (connection: Connection) => void): Promise<void> {
    this.#listenerClosed ??= listener?.close() ?? Promise.resolve();
    this.#connections.forEach(end);
    await this.#listenerClosed;
    await this.#open.idle();
  }
}
