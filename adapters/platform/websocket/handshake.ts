// What both sides of the opening handshake share: RFC 6455, section 4.
import type { Link } from "../../../src/ports/transport.ts";
import type { FramedLink } from "./framed_link.ts";

/** The most bytes in a request's or response's first line and headers. */
export const MAX_HEAD = 16 * 1024;

export interface Head {
  readonly firstLine: string;
  /** By lower-case name. Repeats are joined with commas. */
  get(name: string): string | null;
}

export interface HandshakeEvents {
  /** Gives the link that takes over the socket, or nothing, having ended it. `rest` came behind the head, and is lent. */
  head(head: Head, rest: Uint8Array): FramedLink | undefined;
  /** The peer's bytes are not HTTP, or the head is longer than `MAX_HEAD`. */
  malformed(): void;
  /** The socket closed with no link having taken it over. */
  close(error?: Error): void;
}

export const encode = (text: string): Uint8Array => new TextEncoder().encode(text);

/** The answer to a client's key, which shows that the server understood the request. */
export function acceptKey(key: string): string {
  const hash = process.getBuiltinModule("node:crypto").createHash("sha1");
  return hash.update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
}

export function hasToken(header: string | null, token: string): boolean {
  return header !== null && header.split(",").some((part) => part.trim().toLowerCase() === token);
}

function parseHead(text: string): Head | undefined {
  const [firstLine, ...lines] = text.split("\r\n");
  const headers = new Map<string, string>();
  for (const line of lines) {
    const match = /^([\w!#$%&'*+.^`|~-]+):([^\r\n\0]*)$/.exec(line);
    if (!match) return undefined;
    const name = match[1].toLowerCase();
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${match[2].trim()}` : match[2].trim());
  }
  return { firstLine, get: (name) => headers.get(name) ?? null };
}

/** Starts a socket, reads an HTTP head from it, and then leaves it to the link that `events.head` gives. */
export function readHead(socket: Link, handshake: HandshakeEvents | undefined): void {
  let link: FramedLink | undefined;
  let text = "";
  /** The last four bytes, since searching all the text again would let a trickle of bytes cost quadratic time. */
  let tail = 0;
  let done = false;

  function take(chunk: Uint8Array): void {
    const limit = Math.min(chunk.length, MAX_HEAD - text.length);
    let used = 0;
    while (used < limit && tail !== 0x0d0a0d0a) tail = tail << 8 | chunk[used++];
    const isHttp = text.length > 0 || (chunk[0] >= 0x41 && chunk[0] <= 0x5a);
    text += String.fromCharCode.apply(null, chunk.subarray(0, used) as unknown as number[]);
    const complete = tail === 0x0d0a0d0a;
    if (isHttp && !complete && text.length < MAX_HEAD) return;

    const head = isHttp && complete ? parseHead(text.slice(0, -4)) : undefined;
    done = true;
    text = "";
    if (!head) return handshake!.malformed();
    const rest = chunk.subarray(used);
    link = handshake!.head(head, rest);
    if (!link) return;
    // An idle connection should not keep what only its handshake needed.
    handshake = undefined;
    link.below.data(rest);
  }

  socket.start({
    data: (chunk) => done ? link?.below.data(chunk) : take(chunk),
    drain: () => link?.below.drain(),
    close: (error) => link ? link.below.close(error) : handshake!.close(error),
  });
}
