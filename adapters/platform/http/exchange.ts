import type { PeerCertificate } from "../../../mod.ts";
import { type Deferred, deferred } from "../../util.ts";
import type { HeaderList, HeaderMap } from "./message.ts";
import type { UpgradeOffer } from "./upgrade.ts";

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
  /** Gives `take` each piece of the body to keep. Rejects if the body is cut short, or with what `take` throws. */
  readBody(take: (piece: Uint8Array) => void): Promise<void>;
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
  readonly body?: Uint8Array;
}

export type HttpHandler = (request: HttpRequest) => Promise<HttpResponse>;

/** A request's body, on its way from the connection to the handler. */
export class IncomingBody {
  /** The whole of it has come. */
  complete = false;
  /** The bytes that wait for the handler to ask for them. */
  unread = 0;
  #pieces: Uint8Array[] = [];
  #take: ((piece: Uint8Array) => void) | undefined;
  #reading: Deferred<void> | undefined;
  #failure: unknown;

  add(piece: Uint8Array): void {
    if (!this.#take) {
      this.unread += piece.length;
      return void this.#pieces.push(piece);
    }
    try {
      this.#take(piece);
    } catch (error) {
      this.#fail(error);
    }
  }

  end(): void {
    this.complete = true;
    this.#reading?.resolve();
  }

  /** No more of it will come. */
  cutShort(): void {
    if (!this.complete) this.#fail(new Error("The body was cut short"));
  }

  read(take: (piece: Uint8Array) => void): Promise<void> {
    if (!this.#failure) this.#take = take;
    this.unread = 0;
    for (const piece of this.#pieces.splice(0)) this.add(piece);
    if (this.#failure) return Promise.reject(this.#failure);
    return this.complete ? Promise.resolve() : (this.#reading = deferred()).promise;
  }

  #fail(error: unknown): void {
    this.#take = undefined;
    this.#failure ??= error;
    this.#reading?.reject(this.#failure);
  }
}
