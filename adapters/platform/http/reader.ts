import { type Framing, type Head, HttpError } from "./message.ts";

/** The most bytes in a message's first line and headers, and again in its trailers. */
const MAX_HEAD = 32 * 1024;
/** The most bytes in a chunk's size and extensions. */
const MAX_CHUNK_LINE = 1024;
const CR = 13;
const LF = 10;
const TAB = 9;
const SPACE = 32;
const TILDE = 126;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const BAD_CHUNK = "The chunked body is malformed";

const ascii = new TextDecoder();

export interface ReaderEvents {
  head(head: Head): Framing;
  /** The receiver may keep these bytes. */
  data(bytes: Uint8Array): void;
  /** If present, it gets a body of known length in place of `data`: not copied, and so only lent. */
  lent?(bytes: Uint8Array): void;
  /** The reader then holds what follows, until `next`. */
  end(): void;
}

export interface ReaderOptions {
  readonly maxHead?: number;
  /** Joins a header that is folded over several lines, as a client must. A server refuses one. */
  readonly unfold?: boolean;
}

type State = "head" | "body" | "chunk-size" | "chunk" | "chunk-end" | "trailers" | "done";

/** Takes HTTP/1.1 messages apart, from bytes cut anywhere. After it throws, it must not be used again. */
export class HttpReader {
  readonly #events: ReaderEvents;
  readonly #maxHead: number;
  readonly #unfold: boolean;
  #state: State = "head";
  #line = "";
  #firstLine: string | undefined;
  #headers = new Map<string, string>();
  #lastName: string | undefined;
  /** The bytes that the lines of this part of the message may still take. */
  #budget: number;
  #remaining = 0;
  #held: Uint8Array[] = [];

  constructor(events: ReaderEvents, { maxHead = MAX_HEAD, unfold = false }: ReaderOptions = {}) {
    this.#events = events;
    this.#maxHead = this.#budget = maxHead;
    this.#unfold = unfold;
  }

  /** The bytes that came after the end of the message. */
  get held(): readonly Uint8Array[] {
    return this.#held;
  }

  /** Whether no part of a message has been read since `next`. Empty lines before a message do not count. */
  get idle(): boolean {
    return this.#state === "head" && this.#firstLine === undefined && (this.#line === "" || this.#line === "\r");
  }

  push(bytes: Uint8Array): void {
    if (this.#state === "done") return void (bytes.length > 0 && this.#held.push(new Uint8Array(bytes)));
    // A body in tiny chunks is passed on in one piece for each read.
    let body: Uint8Array | undefined;
    let filled = 0;
    let at = 0;
    while (at < bytes.length && (this.#state as State) !== "done") {
      if (this.#state === "body" || this.#state === "chunk") {
        const count = Math.min(this.#remaining, bytes.length - at);
        const piece = bytes.subarray(at, at + count);
        if (this.#state === "body" && this.#events.lent) this.#events.lent(piece);
        else {
          body ??= new Uint8Array(this.#state === "body" ? count : bytes.length - at);
          body.set(piece, filled);
          filled += count;
        }
        at += count;
        if ((this.#remaining -= count) === 0) this.#enter(this.#state === "body" ? "done" : "chunk-end");
      } else at = this.#readLine(bytes, at);
    }
    if (body) this.#events.data(body.subarray(0, filled));
    if ((this.#state as State) !== "done") return;
    if (at < bytes.length) this.push(bytes.subarray(at));
    this.#events.end();
  }

  /** Goes on to the next message. */
  next(): void {
    this.#enter("head");
    const held = this.#held;
    if (held.length === 0) return;
    this.#held = [];
    for (const bytes of held) this.push(bytes);
  }

  #enter(state: State): void {
    this.#state = state;
    this.#budget = state === "head" || state === "trailers" ? this.#maxHead : MAX_CHUNK_LINE;
  }

  #readLine(bytes: Uint8Array, from: number): number {
    // TLS and other binary protocols may never send a line break.
    const startsMessage = this.idle && this.#line === "";
    if (startsMessage && bytes[from] !== CR && !isLetter(bytes[from])) {
      throw new HttpError(400, "This is not HTTP; check the port, and whether both sides use TLS");
    }
    const plainEnd = this.#state === "head" && this.#line === "" ? endOfPlainLines(bytes, from, this.#budget) : from;
    if (plainEnd > from) return this.#readPlainLines(bytes, from, plainEnd);
    const end = bytes.indexOf(LF, from) + 1 || bytes.length;
    if ((this.#budget -= end - from) < 0) throw this.#tooLong();
    this.#line += String.fromCharCode.apply(null, bytes.subarray(from, end) as unknown as number[]);
    if (bytes[end - 1] !== LF) return end;
    const line = this.#line;
    this.#line = "";
    if (!/^[\t -~\x80-\xff]*\r\n$/.test(line)) throw new HttpError(400, "A line has a control character or a bare LF");
    this.#take(line.slice(0, -2));
    return end;
  }

  /** Most heads come whole and in ASCII, and the engine makes text of all their lines in the time of one. */
  #readPlainLines(bytes: Uint8Array, from: number, end: number): number {
    this.#budget -= end - from;
    const text = ascii.decode(bytes.subarray(from, end));
    for (let start = 0; start < text.length;) {
      const stop = text.indexOf("\r", start);
      this.#takeHeadLine(text.slice(start, stop));
      start = stop + 2;
    }
    return end;
  }

  #tooLong(): HttpError {
    if (this.#state !== "head") return new HttpError(400, BAD_CHUNK);
    return this.#firstLine === undefined
      ? new HttpError(414, `The first line takes more than ${this.#maxHead} bytes`)
      : new HttpError(431, `The headers take more than ${this.#maxHead} bytes`);
  }

  #take(line: string): void {
    if (this.#state === "head") return this.#takeHeadLine(line);
    if (this.#state === "trailers") return void (line === "" && this.#enter("done"));
    if (this.#state === "chunk-end" && line === "") return this.#enter("chunk-size");
    const size = this.#state === "chunk-size" ? /^0*([\da-f]{1,12})([ \t]*;|$)/i.exec(line)?.[1] : undefined;
    if (size === undefined) throw new HttpError(400, BAD_CHUNK);
    this.#remaining = parseInt(size, 16);
    this.#enter(this.#remaining === 0 ? "trailers" : "chunk");
  }

  #takeHeadLine(line: string): void {
    if (this.#firstLine === undefined) return void (this.#firstLine = line || undefined);
    if (line !== "") return this.#takeHeader(line);
    const head = { line: this.#firstLine, headers: this.#headers };
    this.#firstLine = this.#lastName = undefined;
    this.#headers = new Map();
    const framing = this.#events.head(head);
    this.#remaining = typeof framing === "number" ? framing : Infinity;
    this.#enter(framing === "chunked" ? "chunk-size" : framing === 0 ? "done" : "body");
  }

  #takeHeader(line: string): void {
    const folded = this.#unfold && (line[0] === " " || line[0] === "\t");
    const colon = folded ? -1 : line.indexOf(":");
    const name = folded ? this.#lastName : colon > 0 ? headerName(line.slice(0, colon)) : undefined;
    if (name === undefined) throw new HttpError(400, "A header is malformed");
    const value = trimBlanks(line, colon + 1);
    const earlier = this.#headers.get(name);
    const separator = folded ? " " : name === "cookie" ? "; " : ", ";
    this.#headers.set(name, earlier === undefined ? value : trimBlanks(`${earlier}${separator}${value}`));
    this.#lastName = name;
  }
}

/** Where the whole lines of printable ASCII end: within `most` bytes, and no further than the first empty one. */
function endOfPlainLines(bytes: Uint8Array, from: number, most: number): number {
  const limit = Math.min(bytes.length, from + most) - 1;
  let lineStart = from;
  for (let at = from; at < limit; at++) {
    const byte = bytes[at];
    if ((byte >= SPACE && byte <= TILDE) || byte === TAB) continue;
    if (byte !== CR || bytes[at + 1] !== LF) break;
    if (at === lineStart) return at + 2;
    lineStart = ++at + 1;
  }
  return lineStart;
}

/** In lower case. Undefined if it is malformed. */
function headerName(text: string): string | undefined {
  return HEADER_NAME.test(text) ? text.toLowerCase() : undefined;
}

function isLetter(byte: number): boolean {
  return (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a;
}

/** `trim` would also take a no-break space, which a proxy in front leaves on. */
function trimBlanks(text: string, start = 0): string {
  let end = text.length;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

function isBlank(code: number): boolean {
  return code === SPACE || code === TAB;
}
