// What the heads of HTTP/1.1 messages mean, and how to write them: RFC 9110 and 9112.

/** Names are in lower case, and repeated ones are joined. */
export type HeaderMap = ReadonlyMap<string, string>;

/** The first line and headers of a request or response. */
export interface Head {
  readonly line: string;
  readonly headers: HeaderMap;
}

export type HeaderList = [string, string][];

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
  return header?.toLowerCase().split(/[ \t,]+/).filter(Boolean) ?? [];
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

/** A final response gets a `Date`. */
export function encodeResponse(status: number, headers: HeaderList, body?: Uint8Array): Uint8Array {
  const line = `${STATUS_LINE_START}${status} ${REASONS[status] ?? ""}`;
  return encodeMessage(line, status < 200 ? headers : [["date", currentDate()], ...headers], body);
}

const lastDate = { second: 0, text: "" };

function currentDate(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== lastDate.second) Object.assign(lastDate, { second, text: new Date(second * 1000).toUTCString() });
  return lastDate.text;
}
