import type { PeerCertificate } from "../../../mod.ts";
import { type Deferred, deferred } from "../../util.ts";
import type { Content, HeaderList, HeaderMap } from "./message.ts";
import type { UpgradeOffer } from "./upgrade.ts";

/** Takes the next piece of a body. It may keep the piece, unless that `isLent`. */
export type TakePiece = (piece: Uint8Array, isLent?: boolean) => void;

/**
 * A request as a handler sees it. The standard `Request` and `Response` cost more than the rest of a call together, and
 * an overloaded provider pays that for each request that it refuses.
 */
export interface HttpRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: HeaderMap;
  /** The client's `host:port`, or empty. */
  readonly address: string;
  readonly certificate?: PeerCertificate;
  /** The client went before it had its response. */
  readonly gone: boolean;
  /** Called when `gone` becomes true. */
  onGone: (() => void) | undefined;
  /** Gives `take` each piece of the body. Rejects if the body is cut short, or with what `take` throws. */
  readBody(take: TakePiece): Promise<void>;
  /** In place of `readBody`: the body, if it has all come in one piece. It is lent until the handler next awaits. */
  lendBody?(): Uint8Array | undefined;
  /** It was sent after this time on the `now()` clock, as far as its connection can tell. */
  readonly sentAfter?: number;
  /** Once the body has been read: resolves when a close that came right behind the request shows in `gone`. */
  checkPresence?(): Promise<void>;
  /** Calls back, once, when the response has left this process or the connection has closed. */
  afterResponse?(callback: () => void): void;
  /** Only on a request for a WebSocket. Once the connection is taken, the handler's response is dropped. */
  readonly takeConnection?: UpgradeOffer["takeConnection"];
}

export interface HttpResponse {
  readonly status: number;
  /** The connection adds those for framing, and the date. */
  readonly headers: HeaderList;
  readonly body?: Content;
}

export type HttpHandler = (request: HttpRequest) => Promise<HttpResponse>;

const NO_BYTES = new Uint8Array(0);

/** A request's body, on its way from the connection to the handler. */
export class IncomingBody {
  /** The whole of it has come. */
  complete = false;
  /** The bytes that wait for the handler to ask for them. */
  unread = 0;
  #pieces: Uint8Array[] = [];
  /** The last of the pieces is still the reader's. */
  #lastIsLent = false;
  #take: TakePiece | undefined;
  #reading: Deferred<void> | undefined;
  #failure: unknown;

  /** After a piece that `isLent`, call `keep` before its bytes change. */
  add(piece: Uint8Array, isLent = false): void {
    if (!this.#take) {
      this.keep();
      this.unread += piece.length;
      this.#lastIsLent = isLent;
      return void this.#pieces.push(piece);
    }
    try {
      this.#take(piece, isLent);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Copies the lent piece, if the handler has not taken it meanwhile. */
  keep(): void {
    if (this.#lastIsLent) this.#pieces.push(new Uint8Array(this.#pieces.pop()!));
    this.#lastIsLent = false;
  }

  /** Gives up the whole body, if that is one piece or none. */
  lend(): Uint8Array | undefined {
    if (!this.complete || this.#pieces.length > 1) return;
    this.#lastIsLent = false;
    return this.#pieces.pop() ?? NO_BYTES;
  }

  end(): void {
    this.complete = true;
    // It holds the gathered body, which must not live for as long as the handler runs.
    this.#take = undefined;
    this.#reading?.resolve();
  }

  /** No more of it will come. */
  cutShort(): void {
    if (!this.complete) this.#fail(new Error("The body was cut short"));
  }

  read(take: TakePiece): Promise<void> {
    if (!this.#failure) this.#take = take;
    this.unread = 0;
    const lent = this.#lastIsLent ? this.#pieces.at(-1) : undefined;
    this.#lastIsLent = false;
    for (const piece of this.#pieces.splice(0)) this.add(piece, piece === lent);
    if (this.complete) this.#take = undefined;
    if (this.#failure) return Promise.reject(this.#failure);
    return this.complete ? Promise.resolve() : (this.#reading = deferred()).promise;
  }

  #fail(error: unknown): void {
    this.#take = undefined;
    this.#failure ??= error;
    this.#reading?.reject(this.#failure);
  }
}
