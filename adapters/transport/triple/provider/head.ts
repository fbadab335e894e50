import type { IncomingHttpHeaders } from "node:http2";
import type { MethodKind } from "../../../../mod.ts";
import { headerOf, parseTimeout } from "../../../platform/grpc/headers.ts";
import { escapeText, unescapeText } from "../../http/headers.ts";
import * as H from "../shared/headers.ts";

const KINDS: ReadonlySet<MethodKind> = new Set(["oneway", "server-stream", "client-stream", "duplex"]);
const NO_WORDS: readonly string[] = [];

/** What a request's headers say. */
export class RequestHead {
  readonly headers: IncomingHttpHeaders;
  readonly path: string;
  readonly isDunnart: boolean;
  readonly application: string | undefined;
  /** In ms: 0 if it has none, and NaN if that is malformed. */
  readonly timeout: number;
  readonly encoding: string | undefined;
  /** The kind of call that the caller means, which only Dunnart says. */
  readonly kind: MethodKind | undefined;
  readonly #words: readonly string[];

  constructor(headers: IncomingHttpHeaders) {
    const timeout = headerOf(headers, "grpc-timeout");
    this.headers = headers;
    this.path = headers[":path"] ?? "";
    this.isDunnart = headerOf(headers, "user-agent")?.startsWith("dunnart/") ?? false;
    this.application = this.#text(H.APPLICATION_HEADER)?.slice(0, 256);
    // A timeout of zero has run out, which is not the same as having none.
    this.timeout = timeout === undefined ? 0 : Math.max(Number.MIN_VALUE, parseTimeout(timeout));
    this.encoding = headerOf(headers, "grpc-encoding");
    this.#words = headerOf(headers, H.CALL_HEADER)?.split(" ") ?? NO_WORDS;
    const said = this.#words[0] as MethodKind;
    this.kind = KINDS.has(said) ? said : this.isDunnart ? "unary" : undefined;
  }

  get group(): string {
    return this.#text(H.GROUP_HEADER) ?? "";
  }

  get version(): string {
    return this.#text(H.SERVICE_VERSION_HEADER) ?? "";
  }

  get credentials(): string | undefined {
    const value = headerOf(this.headers, "authorization");
    if (value?.startsWith(H.ESCAPED_SCHEME)) return unescapeText(value.slice(H.ESCAPED_SCHEME.length));
    return value?.replace(/^bearer /i, "");
  }

  /** Whether `CALL_HEADER` has this word. */
  says(word: string): boolean {
    return this.#words.includes(word);
  }

  /** The headers by name and value, for `peer.headers`. */
  *[Symbol.iterator](): Iterator<readonly [string, string]> {
    for (const [name, values] of Object.entries(this.headers)) {
      for (const value of [values ?? []].flat()) yield [name === ":authority" ? "host" : name, value];
    }
  }

  #text(name: string): string | undefined {
    const value = headerOf(this.headers, name);
    if (!value?.includes("%") || !this.isDunnart) return value;
    // Printable ASCII comes as it is, for Java's sake, even where it looks escaped.
    const text = unescapeText(value);
    return escapeText(text, false) === value ? text : value;
  }
}
