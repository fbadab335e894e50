// What a request asks for: RFC 9112, section 3.
import { type Head, HttpError } from "./message.ts";

export interface RequestLine {
  readonly method: string;
  readonly url: URL;
  readonly isHttp10: boolean;
}

/** A host and port as RFC 3986 has them. A list of hosts does not match, since its members are joined with a space. */
const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.~!$&'()*+,;=%-]*)(:\d*)?$/i;
/** Stands in for a valid host that `URL` refuses, such as nginx's upstream `backend.1`. No check can take it for ours. */
const UNPARSED_HOST = "unparsed.invalid";

/** `ownHost` is the `host:port` to assume when the request names none. */
export function readRequestLine({ line, headers }: Head, tls: boolean, ownHost: string): RequestLine {
  const [, method, target, major, minor] = /^([\w!#$%&'*+.^`|~-]+) ([^ \t]+) HTTP\/(\d)\.(\d)$/.exec(line) ?? [];
  if (major !== "1") throw new HttpError(major ? 505 : 400, "Use HTTP/1.1");
  if (!isServable(method)) throw new HttpError(501, "This method is not served");
  const isHttp10 = minor === "0";
  const hostHeader = headers.get("host") ?? (isHttp10 ? "" : undefined);
  if (hostHeader === undefined || !AUTHORITY.test(hostHeader)) {
    throw new HttpError(400, "The Host header is missing or malformed");
  }
  const [host, path] = splitTarget(method, target) ?? [];
  if (path === undefined) throw new HttpError(400, "The request's target is malformed");
  const scheme = tls ? "https" : "http";
  const rest = escapeHighBytes(path);
  try {
    return { method, url: new URL(`${scheme}://${host || hostHeader || ownHost}${rest}`), isHttp10 };
  } catch {
    return { method, url: new URL(`${scheme}://${UNPARSED_HOST}${rest}`), isHttp10 };
  }
}

/** Reads the request lines of one connection. Most repeat the last, and then share its `url`, which must not be changed. */
export class RequestLines {
  readonly #tls: boolean;
  readonly #ownHost: string;
  #last: { line: string; host: string | undefined; read: RequestLine } | undefined;

  constructor(tls: boolean, ownHost: string) {
    this.#tls = tls;
    this.#ownHost = ownHost;
  }

  read(head: Head): RequestLine {
    const { line } = head;
    const host = head.headers.get("host");
    if (this.#last?.line !== line || this.#last.host !== host) {
      this.#last = { line, host, read: readRequestLine(head, this.#tls, this.#ownHost) };
    }
    return this.#last.read;
  }
}

/** `Request` refuses to hold these, and would turn `post` into `POST`, which is another method. */
function isServable(method: string): boolean {
  return method === method.toUpperCase() && !["CONNECT", "TRACE", "TRACK"].includes(method);
}

/** The target's own host, which outranks the `Host` header, and its path with the query. */
function splitTarget(method: string, target: string): [host: string, path: string] | undefined {
  if (target[0] === "/") return ["", target];
  if (target === "*") return method === "OPTIONS" ? ["", "/"] : undefined;
  const [, host, path] = /^(?:http|ws)s?:\/\/([^/?:][^/?]*)(.*)$/i.exec(target) ?? [];
  return host && AUTHORITY.test(host) ? [host, path] : undefined;
}

/** Some clients send UTF-8 unescaped, which the reader gives as one character for each byte. */
function escapeHighBytes(path: string): string {
  return path.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}
