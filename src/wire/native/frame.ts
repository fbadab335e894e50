/** The frames of the native protocol. docs/protocol.md is their specification. */
import { RpcError } from "../../service/error.ts";

export { HEADER_SIZE, NO_BODY } from "../kit/splitter.ts";

export const VERSION = 1;
/** "DNRT", in the id field of both handshake frames. */
export const MAGIC = 0x444e5254;
/** The largest body before the handshake is over. */
export const HANDSHAKE_PAYLOAD = 16384;
/** Route numbers are below this. */
export const ROUTES = 1024;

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

/** A CANCEL's reason. The provider cannot tell by its own clock, as its copy of the deadline runs late. */
export const TIMED_OUT = 1;
/** A flag: the body is `[value, attachments]`. */
export const ATTACHED = 0x80;

export interface Frame {
  type: number;
  flags: number;
  /** A route number, or the items of a CREDIT. */
  route: number;
  id: number;
  /** The timeout of a CALL, the bytes of a CREDIT, the nonce of a PING, or the reason of a CANCEL. */
  extra: number;
  body: Uint8Array;
  /** Whether the receiver may keep `body`. Otherwise it is lent, like the frame itself. */
  owned: boolean;
}

export function violation(what: string): RpcError {
  return new RpcError("serialization", `The peer broke the protocol: ${what}`);
}

export function tooLarge(size: number, limit: number): string {
  return `A message of ${size} bytes is over the limit of ${limit}: send less, or raise payload on both sides`;
}

export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}
