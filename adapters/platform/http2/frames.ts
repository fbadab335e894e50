/** The little of HTTP/2's framing that `node:http2` does not show. */

export const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

const HEADER_SIZE = 9;
const HEADERS = 1, RST_STREAM = 3, GOAWAY = 7, CONTINUATION = 9;
const END_HEADERS = 4;

/** A GOAWAY that refuses no stream: "open no more", for a peer whose requests may be on their way (RFC 9113, 6.8). */
export function shutdownNotice(): Uint8Array {
  return Uint8Array.of(0, 0, 8, GOAWAY, 0, 0, 0, 0, 0, 0x7f, 0xff, 0xff, 0xff, 0, 0, 0, 0);
}

/** Follows one direction of a connection from frame to frame, without reading their payloads. */
export class FrameWalker {
  readonly #header = new Uint8Array(HEADER_SIZE);
  #filled = 0;
  #toSkip: number;
  #inHeaderBlock = false;

  /** The first frame comes after `skip` bytes. */
  constructor(skip: number) {
    this.#toSkip = skip;
  }

  /** Whether another frame could be put in here. */
  get atBoundary(): boolean {
    return this.#toSkip === 0 && this.#filled === 0 && !this.#inHeaderBlock;
  }

  /** Gives the number of stream resets among these bytes. */
  walk(bytes: Uint8Array): number {
    const header = this.#header;
    let resets = 0;
    let at = this.#toSkip;
    while (at < bytes.length) {
      header[this.#filled++] = bytes[at++];
      if (this.#filled < HEADER_SIZE) continue;
      this.#filled = 0;
      at += header[0] << 16 | header[1] << 8 | header[2];
      const type = header[3];
      if (type === RST_STREAM) resets++;
      this.#inHeaderBlock = (type === HEADERS || type === CONTINUATION) && !(header[4] & END_HEADERS);
    }
    this.#toSkip = at - bytes.length;
    return resets;
  }
}
