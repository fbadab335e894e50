/** The little of HTTP/2's framing that we handle ourselves, because `node:http2` cannot be trusted with it. */
import { readUint32 } from "../../util.ts";

export const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
/** The highest stream id. A GOAWAY with it refuses nothing, and only asks for no more (RFC 9113, 6.8). */
export const ANY_STREAM = 2 ** 31 - 1;
export const REFUSED_STREAM = 7, CANCEL = 8;

const HEADER_SIZE = 9, TYPE_AT = 3, FLAGS_AT = 4, STREAM_AT = 5;
const HEADERS = 1, RST_STREAM = 3, GOAWAY = 7, CONTINUATION = 9;
/** A type that means nothing, so that a session skips the frame. */
const HIDDEN = 0xf7;
const END_HEADERS = 4;

export function goAwayFrame(lastStream: number): Uint8Array {
  const frame = Uint8Array.of(0, 0, 8, GOAWAY, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  new DataView(frame.buffer).setUint32(HEADER_SIZE, lastStream);
  return frame;
}

/** Takes over frames that the session must not see. */
interface FrameInterceptor {
  goAway(lastStream: number): void;
  /** Whether to take the next RST_STREAM, which then goes to `reset`. */
  takesReset?(): boolean;
  reset?(stream: number): void;
}

/** Follows one direction of a connection from frame to frame, without reading their payloads. */
export class FrameWalker {
  /** The highest stream that a HEADERS frame has named. */
  lastStream = 0;

  readonly #interceptor: FrameInterceptor | undefined;
  /** A frame's header, and of a GOAWAY the four bytes after it. */
  readonly #head = new Uint8Array(HEADER_SIZE + 4);
  #filled = 0;
  #isHidden = false;
  #toSkip: number;
  #inHeaderBlock = false;

  /** The first frame comes after `skip` bytes. */
  constructor(skip: number, interceptor?: FrameInterceptor) {
    this.#toSkip = skip;
    this.#interceptor = interceptor;
  }

  /** Whether another frame could be put in here. */
  get atBoundary(): boolean {
    return this.#toSkip === 0 && this.#filled === 0 && !this.#inHeaderBlock;
  }

  /** It changes the type of each intercepted frame in place. */
  walk(bytes: Uint8Array): void {
    const head = this.#head;
    let at = this.#toSkip;
    while (at < bytes.length) {
      head[this.#filled++] = bytes[at++];
      if (this.#filled === TYPE_AT + 1 && (this.#isHidden = this.#hides(head[TYPE_AT]))) bytes[at - 1] = HIDDEN;
      if (this.#filled < HEADER_SIZE) continue;
      const end = HEADER_SIZE + (readUint32(head, 0) >>> 8);
      if (head[TYPE_AT] === GOAWAY && this.#filled < Math.min(head.length, end)) continue;
      at += end - this.#filled;
      this.#passed();
    }
    this.#toSkip = at - bytes.length;
  }

  #hides(type: number): boolean {
    if (type === GOAWAY) return this.#interceptor !== undefined;
    return type === RST_STREAM && (this.#interceptor?.takesReset?.() ?? false);
  }

  #passed(): void {
    const head = this.#head;
    const type = head[TYPE_AT];
    const stream = readUint32(head, STREAM_AT) & ANY_STREAM;
    const isWhole = this.#filled === head.length;
    this.#filled = 0;
    this.#inHeaderBlock = (type === HEADERS || type === CONTINUATION) && !(head[FLAGS_AT] & END_HEADERS);
    if (type === HEADERS) this.lastStream = Math.max(this.lastStream, stream);
    if (!this.#isHidden) return;
    if (type === RST_STREAM) this.#interceptor!.reset!(stream);
    else this.#interceptor!.goAway(isWhole ? readUint32(head, HEADER_SIZE) & ANY_STREAM : ANY_STREAM);
  }
}
