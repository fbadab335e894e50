// What both sides of the opening handshake share: RFC 6455, section 4.
import type { Link } from "../../../src/adapter.ts";
import { ignore } from "../../util.ts";
import type { Head, HttpError } from "../http/message.ts";
import { HttpReader } from "../http/reader.ts";
import type { FramedLink } from "./framed_link.ts";

/** The most bytes in a request's or response's first line and headers. */
const MAX_HEAD = 16 * 1024;
/** Responses of status 1xx that may come before the real one. */
const MAX_INTERIM = 8;

export interface HandshakeEvents {
  /** Gives the link that takes over the socket, or nothing, having ended it. `rest` came behind the head. */
  head(head: Head, rest: Uint8Array): FramedLink | undefined;
  /** The peer's bytes are not HTTP, or the head is too long. */
  malformed(error: HttpError): void;
  /** The socket closed with no link having taken it over. */
  close(error?: Error): void;
}

/** The answer to a client's key, which shows that the server understood the request. */
export function acceptKey(key: string): string {
  const hash = process.getBuiltinModule("node:crypto").createHash("sha1");
  return hash.update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
}

/** Starts a socket, reads an HTTP head from it, and then leaves it to the link that `handshake.head` gives. */
export function readHead(socket: Link, handshake: HandshakeEvents | undefined, side: "client" | "server"): void {
  let link: FramedLink | undefined;
  let head: Head | undefined;
  let interim = 0;
  let reader: HttpReader | undefined = new HttpReader(
    { head: (read) => (head = read, 0), data: ignore, end: ignore },
    { maxHead: MAX_HEAD, unfold: side === "client" },
  );

  function take(chunk: Uint8Array): void {
    try {
      reader!.push(chunk);
      while (head && side === "client" && isInterim(head) && interim++ < MAX_INTERIM) {
        head = undefined;
        reader!.next();
      }
    } catch (error) {
      reader = undefined;
      return handshake!.malformed(error as HttpError);
    }
    if (!head) return;
    const [rest = new Uint8Array()] = reader!.held;
    link = handshake!.head(head, rest);
    // An idle connection should not keep what only its handshake needed.
    reader = head = undefined;
    if (!link) return;
    handshake = undefined;
    link.below.data(rest);
  }

  socket.start({
    data: (chunk) => reader ? take(chunk) : link?.below.data(chunk),
    drain: () => link?.below.drain(),
    close: (error) => link ? link.below.close(error) : handshake!.close(error),
  });
}

function isInterim({ line }: Head): boolean {
  return /^HTTP\/1\.\d 1(?!01)/.test(line);
}
