import type { MethodDescriptor, ServiceId } from "../service/method.ts";

/** Text that travels beside a call or its reply. */
export type Attachments = Record<string, string>;

/** A certificate that TLS has verified. */
export interface PeerCertificate {
  /** The subject's common name. */
  readonly commonName: string;
  /** The subject's alternative names, such as `DNS:api.example.com` or `URI:spiffe://example/api`. */
  readonly altNames: readonly string[];
  /** SHA-256 of the certificate, as colon-separated hex. */
  readonly fingerprint256: string;
}

/** The caller, as the provider sees it. Only one that is written by hand, as in a test, is not a {@linkcode FullPeer}. */
export interface Peer {
  /** The protocol that it came by, or `local` for an in-process call. */
  readonly protocol: string;
  /** Its `host:port`, or empty where the runtime does not tell. */
  readonly address: string;
  /** The name that it gave itself. Unverified. */
  readonly application?: string;
  /** Its certificate, under mutual TLS. */
  readonly certificate?: PeerCertificate;
  /** What the authentication hook returned for its connection. */
  readonly identity?: unknown;
  /** See {@linkcode FullPeer.headers}. */
  readonly headers?: Headers;
  /** See {@linkcode FullPeer.cookies}. */
  readonly cookies?: ReadonlyMap<string, string>;
  /** Sent with the response to an HTTP request, also if the call fails. Undefined on protocols that have none. */
  readonly responseHeaders?: Headers | undefined;
}

/** A peer as Dunnart gives it to hooks, filters and handlers. */
export interface FullPeer extends Peer {
  /** Those of the HTTP request or the WebSocket upgrade, and never attachments. Empty on other protocols. */
  readonly headers: Headers;
  /** The cookies in `headers`, decoded, by name. */
  readonly cookies: ReadonlyMap<string, string>;
}

/** One call on its way through the chain, as filters, routers and balancers see it. */
export interface Invocation<Caller extends Peer = Peer> {
  /** The service called. */
  readonly service: ServiceId;
  /** The method called. */
  readonly method: MethodDescriptor;
  /** The arguments, without the input stream. A filter may replace them. */
  args: unknown[];
  /** The caller's stream, for methods that take one. A filter may wrap it. */
  input: AsyncIterable<unknown> | undefined;
  /** Sent with the call. */
  readonly attachments: Attachments;
  /** Sent back with the reply, or with the end of a stream. */
  readonly replyAttachments: Attachments;
  /** When the call runs out of time, in ms since the epoch. */
  readonly deadline: number | undefined;
  /** Fires when the call is cancelled, runs out of time or loses its caller. */
  readonly signal: AbortSignal;
  /** The caller. Set on the provider only. */
  readonly peer: Caller | undefined;
}

/** The rest of the chain, for a call or a copy such as `{ ...call, args }`. A method that streams gives an async iterable. */
export type Next = (call: Invocation) => Promise<unknown>;

/** A named stage around calls. */
export interface Filter<Caller extends Peer = Peer> {
  /** The name that the `filter` setting uses. */
  readonly name: string;
  /** Where it runs. @default both sides */
  readonly side?: "consumer" | "provider";
  /** Lower numbers run further out; equal ones in the order added. @default 0 */
  readonly order?: number;
  /** False applies it only where the `filter` setting names it. @default true */
  readonly auto?: boolean;
  /** Handles one call. It may call `next` more than once, or not at all. */
  invoke(call: Invocation<Caller>, next: Next): unknown;
}
