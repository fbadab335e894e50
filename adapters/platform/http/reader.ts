/** The most bytes in a message's first line and headers, and again in its trailers. */
export const MAX_HEAD = 32 * 1024;
const MAX_CHUNK_LINE = 256;

/** The first line and headers of a request or response. Names are in lower case, and repeated ones are joined. */
export interface Head {
  readonly line: string;
  readonly headers: ReadonlyMap<string, string>;
}

/** A number of bytes, or how else a body's end shows. */
export type Framing = number | "chunked" | "until-close";

export interface ReaderEvents {
  head(head: Head): Framing;
  /** The receiver may keep these bytes. */
  data(bytes: Uint8Array): void;
  /** The reader then holds what follows, until `next`. */
  end(): void;
}

/** Bytes that are not HTTP/1.1, with the status that answers them. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** How the headers delimit the body. Whatever a proxy might read another way is refused. */
export function framingOf({ headers }: Head): Framing | undefined {
  const length = headers.get("content-length");
  const coding = headers.get("transfer-encoding");
  if (coding !== undefined) {
    if (length === undefined && coding.toLowerCase() === "chunked") return "chunked";
    throw new HttpError(400, "Transfer-Encoding must be chunked alone, with no Content-Length");
  }
  if (length !== undefined && !/^\d{1,15}$/.test(length)) throw new HttpError(400, "Content-Length is malformed");
  return length === undefined ? undefined : Number(length);
}

export function wantsClose({ headers }: Head, version: string): boolean {
  return version !== "1.1" || /(^|[ ,])close($|[ ,])/i.test(headers.get("connection") ?? "");
}

/** A head and body as one write. The text must hold only Latin-1, as that of `Headers` does. */
export function encodeMessage(
  line: string,
  headers: Iterable<readonly [string, string]>,
  body?: Uint8Array,
): Uint8Array {
  let head = `${line}\r\n`;
  for (const [name, value] of headers) head += `${name}: ${value}\r\n`;
  head += "\r\n";
  const bytes = new Uint8Array(head.length + (body?.length ?? 0));
  for (let i = 0; i < head.length; i++) bytes[i] = head.charCodeAt(i);
  if (body) bytes.set(body, head.length);
  return bytes;
}

type State = "head" | "body" | "chunk-size" | "chunk" | "chunk-end" | "trailers" | "done";

/** Takes HTTP/1.1 messages apart, from bytes cut anywhere. After it throws, it must not be used again. */
export class HttpReader {
  readonly #events: ReaderEvents;
  #state: State = "head";
  #line = "";
  #firstLine: string | undefined;
  #headers = new Map<string, string>();
  #budget = MAX_HEAD;
  #remaining = 0;
  #held: Uint8Array[] = [];

  constructor(events: ReaderEvents) {
    this.#events = events;
  }

  /** Whether bytes came after the end of the message. */
  get holding(): boolean {
    return this.#held.length > 0;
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
        body ??= new Uint8Array(this.#state === "body" ? count : bytes.length - at);
        body.set(bytes.subarray(at, at += count), filled);
        filled += count;
        if ((this.#remaining -= count) === 0) this.#enter(this.#state === "body" ? "done" : "chunk-end");
      } else at = this.#readLine(bytes, at);
    }
    if (body) this.#events.data(body.subarray(0, filled));
    if ((this.#state as State) !== "done") return;
    this.push(bytes.subarray(at));
    this.#events.end();
  }

  /** Goes on to the next message. */
  next(): void {
    const held = this.#held;
    this.#held = [];
    this.#enter("head");
    for (const bytes of held) this.push(bytes);
  }

  #enter(state: State): void {
    this.#state = state;
    this.#budget = state === "head" || state === "trailers" ? MAX_HEAD : MAX_CHUNK_LINE;
  }

  #readLine(bytes: Uint8Array, from: number): number {
    // TLS and other binary protocols may never send a line break.
    const opening = this.#state === "head" && this.#firstLine === undefined && this.#line === "";
    if (opening && bytes[from] !== 13 && !(bytes[from] >= 65 && bytes[from] <= 90)) {
      throw new HttpError(400, "This is not HTTP; check the port, and whether both sides use TLS");
    }
    const end = bytes.indexOf(10, from) + 1 || bytes.length;
    if ((this.#budget -= end - from) < 0) {
      throw this.#state === "head"
        ? new HttpError(431, `The headers take more than ${MAX_HEAD} bytes`)
        : new HttpError(400, "The chunked body is malformed");
    }
    this.#line += String.fromCharCode.apply(null, bytes.subarray(from, end) as unknown as number[]);
    if (bytes[end - 1] !== 10) return end;
    const line = this.#line;
    this.#line = "";
    if (!/^[\t -~\x80-\xff]*\r\n$/.test(line)) throw new HttpError(400, "A line has a control character or a bare LF");
    this.#take(line.slice(0, -2));
    return end;
  }

  #take(line: string): void {
    if (this.#state === "head") return this.#takeHeadLine(line);
    if (this.#state === "trailers") return void (line === "" && this.#enter("done"));
    if (this.#state === "chunk-end" && line === "") return this.#enter("chunk-size");
    const size = this.#state === "chunk-size" ? /^([\da-f]{1,12})(;|$)/i.exec(line)?.[1] : undefined;
    if (size === undefined) throw new HttpError(400, "The chunked body is malformed");
    this.#remaining = parseInt(size, 16);
    this.#enter(this.#remaining === 0 ? "trailers" : "chunk");
  }

  #takeHeadLine(line: string): void {
    if (this.#firstLine === undefined) return void (this.#firstLine = line || undefined);
    if (line !== "") {
      const name = /^[\w!#$%&'*+.^`|~-]+(?=:)/.exec(line)?.[0].toLowerCase();
      if (name === undefined) throw new HttpError(400, "A header is malformed");
      const value = trimBlanks(line.slice(name.length + 1));
      const earlier = this.#headers.get(name);
      return void this.#headers.set(name, earlier === undefined ? value : `${earlier}, ${value}`);
    }
    const head = { line: this.#firstLine, headers: this.#headers };
    this.#firstLine = undefined;
    this.#headers = new Map();
    const framing = this.#events.head(head);
    this.#remaining = typeof framing === "number" ? framing : Infinity;
    this.#enter(framing === "chunked" ? "chunk-size" : framing === 0 ? "done" : "body");
  }
}

/** `trim` would also take a no-break space, which a proxy in front leaves on. */
function trimBlanks(text: string): string {
  let [start, end] = [0, text.length];
  while (text[start] === " " || text[start] === "\t") start++;
  while (end > start && (text[end - 1] === " " || text[end - 1] === "\t")) end--;
  return text.slice(start, end);
}
