// What the heads of HTTP/1.1 messages mean, and how to write them: RFC 9110 and 9112.

/** Names are in lower case, and repeated ones are joined. */
export type HeaderMap = ReadonlyMap<string, string>;

/** The first line and headers of a request or response. */
export interface Head {
  readonly line: string;
  readonly headers: HeaderMap;
}

export type HeaderList = [string, string][];

/** A body. Text goes as UTF-8. */
export type Content = Uint8Array | string;

/** The most bytes of UTF-8 that one unit of a string takes. */
export const MOST_BYTES_PER_UNIT = 3;

/** A number of bytes, or how else a body's end shows. */
export type Framing = number | "chunked" | "until-close";

/** Marks a message as Dunnart's own, and gives the version of its additions to HTTP. */
export const VERSION_HEADER = "dunnart-version";

/** Every response that we send begins with this, whatever its status. */
export const STATUS_LINE_START = "HTTP/1.1 ";

const REASONS: Readonly<Record<number, string>> = {
  100: "Continue",
  101: "Switching Protocols",
  200: "OK",
  400: "Bad Request",
  403: "Forbidden",
  404: "Not Found",
  426: "Upgrade Required",
};

const LIST_SEPARATOR = /[ \t,]+/;

const utf8 = new TextEncoder();

/** Bytes that are not HTTP/1.1, with the status that answers them. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** The members of a header that is a list, in lower case. */
export function tokensOf(header: string | null | undefined): string[] {
  if (!header) return [];
  return LIST_SEPARATOR.test(header)
    ? header.toLowerCase().split(LIST_SEPARATOR).filter(Boolean)
    : [header.toLowerCase()];
}

/** How the headers delimit the body. Whatever a proxy might read another way is refused. */
export function framingOf({ headers }: Head): Framing | undefined {
  const length = headers.get("content-length");
  const coding = headers.get("transfer-encoding");
  if (coding !== undefined) {
    if (length === undefined && coding.toLowerCase() === "chunked") return "chunked";
    const codings = tokensOf(coding);
    const onlyUnsupported = length === undefined && codings.length > 1 &&
      codings.indexOf("chunked") === codings.length - 1;
    throw new HttpError(onlyUnsupported ? 501 : 400, "Transfer-Encoding must be chunked alone, with no Content-Length");
  }
  if (length !== undefined && !/^\d{1,15}$/.test(length)) throw new HttpError(400, "Content-Length is malformed");
  return length === undefined ? undefined : Number(length);
}

/** Whether the sender will use the connection for no further message. */
export function wantsClose({ headers }: Head, isHttp10: boolean): boolean {
  return isHttp10 || tokensOf(headers.get("connection")).includes("close");
}

export function toBytes(content: Content): Uint8Array {
  return typeof content === "string" ? utf8.encode(content) : content;
}

/** A head, but for the empty line that ends it. The text must hold only Latin-1, as that of `Headers` does. */
export function headLines(line: string, headers: Readonly<HeaderList>): string {
  let lines = `${line}\r\n`;
  for (const header of headers) lines += `${header[0]}: ${header[1]}\r\n`;
  return lines;
}

/** A final response gets a `Date`. */
export function responseLines(status: number, headers: Readonly<HeaderList>): string {
  const line = `${STATUS_LINE_START}${status} ${REASONS[status] ?? ""}`;
  return headLines(status < 200 ? line : `${line}\r\ndate: ${currentDate()}`, headers);
}

export function writeLatin1(text: string, bytes: Uint8Array, at: number): void {
  for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
}

/** A whole head and a body as one write. */
export function joinMessage(head: string, body?: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(head.length + (body?.length ?? 0));
  writeLatin1(head, bytes, 0);
  if (body) bytes.set(body, head.length);
  return bytes;
}

export function encodeMessage(line: string, headers: Readonly<HeaderList>, body?: Uint8Array): Uint8Array {
  return joinMessage(`${headLines(line, headers)}\r\n`, body);
}

export function encodeResponse(status: number, headers: HeaderList, body?: Uint8Array): Uint8Array {
  return joinMessage(`${responseLines(status, headers)}\r\n`, body);
}

const lastDate = { second: 0, text: "" };

function currentDate(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== lastDate.second) Object.assign(lastDate, { second, text: new Date(second * 1000).toUTCString() });
  return lastDate.text;
}
