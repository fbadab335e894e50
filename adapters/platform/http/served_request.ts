import type { PeerCertificate } from "../../../mod.ts";
import type { Link } from "../../../src/adapter.ts";
import { type HttpRequest, IncomingBody, type TakePiece } from "./exchange.ts";
import { type HalfCloseProbe, socketsPolled } from "./half_close.ts";
import { type Framing, framingOf, type Head, type HeaderMap, HttpError, tokensOf, wantsClose } from "./message.ts";
import type { RequestLine } from "./request_line.ts";
import { asksForWebSocket, type TakenConnection } from "./upgrade.ts";

/** What a request needs of its connection. */
export interface RequestHost {
  readonly link: Pick<Link, "remoteAddress" | "certificate">;
  wantBody(request: ServedRequest): void;
  afterResponse(request: ServedRequest, callback: () => void): void;
  giveUp(request: ServedRequest): TakenConnection | undefined;
}

/** A request that came to our own listener, with what its connection keeps about it. */
export class ServedRequest implements HttpRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: HeaderMap;
  readonly address: string;
  readonly certificate: PeerCertificate | undefined;
  readonly sentAfter: number | undefined;
  readonly takeConnection: HttpRequest["takeConnection"];
  gone = false;
  onGone: (() => void) | undefined = undefined;

  readonly framing: Framing;
  readonly body: IncomingBody = new IncomingBody();
  /** The connection closes after the response. */
  readonly last: boolean;
  /** The client waits for a 100 before it sends the body. */
  awaitsInvitation: boolean;
  /** The handler has been given it. */
  begun = false;
  probe: HalfCloseProbe | undefined = undefined;
  readonly #host: RequestHost;

  /** Throws an `HttpError` for a head that cannot be served. */
  constructor(head: Head, { method, url, isHttp10 }: RequestLine, sentAfter: number | undefined, host: RequestHost) {
    const { headers } = head;
    const framing = framingOf(head) ?? 0;
    if (framing === "chunked" && isHttp10) throw new HttpError(400, "HTTP/1.0 has no chunked bodies");
    const expectations = isHttp10 ? [] : tokensOf(headers.get("expect"));
    if (expectations.some((one) => one !== "100-continue")) throw new HttpError(417, "Expect must be 100-continue");
    const isUpgrade = framing === 0 && !isHttp10 && asksForWebSocket(headers.get("upgrade"));
    this.method = method;
    this.url = url;
    this.headers = headers;
    this.address = host.link.remoteAddress;
    this.certificate = host.link.certificate;
    this.sentAfter = sentAfter;
    this.takeConnection = isUpgrade ? host.giveUp.bind(host, this) : undefined;
    this.framing = framing;
    this.last = wantsClose(head, isHttp10);
    this.awaitsInvitation = expectations.length > 0;
    this.#host = host;
  }

  readBody(take: TakePiece): Promise<void> {
    if (!this.body.complete) this.#host.wantBody(this);
    return this.body.read(take);
  }

  lendBody(): Uint8Array | undefined {
    return this.body.lend();
  }

  async checkPresence(): Promise<void> {
    await socketsPolled();
    await this.probe?.settled;
  }

  afterResponse(callback: () => void): void {
    this.#host.afterResponse(this, callback);
  }

  /** The connection has ended before the response. */
  abandon(): void {
    this.body.cutShort();
    this.probe?.stop();
    this.gone = true;
    this.onGone?.();
  }
}
