/** The frames of the native protocol. docs/internals/protocol.md is their specification. */
import { RpcError } from "../../service/error.ts";

export const VERSION = 1;
/** "DNRT", in the id field of both handshake frames. */
export const MAGIC = 0x444e5254;
/** The largest body before the handshake is over. */
export const HANDSHAKE_PAYLOAD = 16384;
/** Route numbers are below this. */
export const ROUTES = 1024;

/** The extensions that this release has. */
export const FEATURES: readonly string[] = ["tables", "clock", "values", "packed"];

export const HELLO = 1;
export const WELCOME = 2;
export const CLOSE = 3;
export const PING = 4;
export const PONG = 5;
export const GOAWAY = 6;
export const ROUTE = 7;
export const CALL = 8;
export const RESULT = 9;
export const ERROR = 10;
export const OPENED = 11;
export const ITEM = 12;
export const END = 13;
export const CREDIT = 14;
export const CANCEL = 15;
export const CLOCK = 16;

/** A CANCEL's reason. The provider cannot tell by its own clock, as its copy of the deadline runs late. */
export const TIMED_OUT = 1;
/** A flag: the body is `[value, attachments]`. */
export const ATTACHED = 0x80;
/** A flag: the CLOCK answers the provider's question. */
export const ANSWER = 1;

export interface Frame {
  type: number;
  flags: number;
  /** A route number, or the items of a CREDIT. */
  route: number;
  id: number;
  /** The timeout of a CALL, the bytes of a CREDIT, the nonce of a PING, the reason of a CANCEL, or a CLOCK's reading. */
  extra: number;
  /** The body is `length` of these bytes, from `start`. */
  bytes: Uint8Array;
  start: number;
  length: number;
  /** Whether the receiver may keep `bytes`. Otherwise they are lent, like the frame itself. */
  owned: boolean;
  /** Why a CALL was turned away at its header. Its body is then empty. */
  refused?: RpcError | undefined;
}

export function violation(what: string): RpcError {
  return new RpcError("serialization", `The peer broke the protocol: ${what}`);
}

export function commonFeatures(peers: unknown): string[] {
  return FEATURES.filter((name) => Array.isArray(peers) && peers.includes(name));
}
