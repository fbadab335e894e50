import { type Content, joinMessage, MOST_BYTES_PER_UNIT, responseLines, toBytes, writeLatin1 } from "./message.ts";
import type { HttpResponse } from "./exchange.ts";

/** A buffer has the body at this offset, and the head right before it, since that is known only after the body. */
const BODY_AT = 4 * 1024;
/** The longest head that is sure to fit with its `Content-Length` and `Connection`. */
const LONGEST_HEAD = BODY_AT - 64;
/** The longest body that goes into a buffer, in units of a string or in bytes. */
export const LONGEST_TEXT = 80 * 1024;
/** Clients that read slowly can tie up no more buffers than this. Other responses then get bytes of their own. */
const MOST_BUFFERS = 8;

interface ResponseBuffer {
  readonly bytes: Uint8Array;
  readonly body: Uint8Array;
}

const utf8 = new TextEncoder();
/** Shared by all connections, because making room for a response costs more than filling it. */
const buffers = { spare: [] as ResponseBuffer[], count: 0 };

function borrow(): ResponseBuffer | undefined {
  if (buffers.spare.length > 0 || buffers.count === MOST_BUFFERS) return buffers.spare.pop();
  buffers.count++;
  const bytes = new Uint8Array(BODY_AT + MOST_BYTES_PER_UNIT * LONGEST_TEXT);
  return { bytes, body: bytes.subarray(BODY_AT) };
}

function fill(room: Uint8Array, content: Content): number {
  if (typeof content === "string") return utf8.encodeInto(content, room).written;
  room.set(content);
  return content.length;
}

function endOfHead(status: number, length: number, last: boolean): string {
  const framing = status === 204 || status === 304 ? "" : `content-length: ${length}\r\n`;
  return `${framing}${last ? "connection: close\r\n" : ""}\r\n`;
}

/** Makes the bytes of one connection's responses. They are good until `sent`. */
export class ResponseWriter {
  #borrowed: ResponseBuffer | undefined;

  /** `last` says that the connection then closes. With `headOnly`, only the length of the body is told. */
  encode({ status, headers, body = "" }: HttpResponse, last: boolean, headOnly: boolean): Uint8Array {
    this.abandon();
    const lines = responseLines(status, headers);
    // A connection that is closing does not learn when its bytes have left.
    const mayBorrow = !last && !headOnly && lines.length <= LONGEST_HEAD && body.length <= LONGEST_TEXT;
    const buffer = this.#borrowed = mayBorrow ? borrow() : undefined;
    if (!buffer) {
      const bytes = toBytes(body);
      return joinMessage(lines + endOfHead(status, bytes.length, last), headOnly ? undefined : bytes);
    }
    const length = fill(buffer.body, body);
    const head = lines + endOfHead(status, length, last);
    writeLatin1(head, buffer.bytes, BODY_AT - head.length);
    return buffer.bytes.subarray(BODY_AT - head.length, BODY_AT + length);
  }

  /** The system has taken all of the last response, so its bytes may be overwritten. */
  sent(): void {
    if (this.#borrowed) buffers.spare.push(this.#borrowed);
    this.#borrowed = undefined;
  }

  /** The last response may never leave. A write of it may still be under way, so its buffer is not used again. */
  abandon(): void {
    if (this.#borrowed) buffers.count--;
    this.#borrowed = undefined;
  }
}
