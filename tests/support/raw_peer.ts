import { Encoder } from "cbor-x/encode";

const cbor = new Encoder({ useRecords: false });

/** Frame types, written out from docs/internals/protocol.md so that these tests hold the code to the document. */
export const T = Object.fromEntries(
  "HELLO WELCOME CLOSE PING PONG GOAWAY ROUTE CALL RESULT ERROR OPENED ITEM END CREDIT CANCEL CLOCK".split(" ")
    .map((name, i) => [name, i + 1]),
);
export const MAGIC = 0x444e5254;

export function frame({ type, flags = 0, route = 0, id = 0, extra = 0, value, body, length }) {
  body ??= value === undefined ? new Uint8Array() : cbor.encode(value);
  const bytes = new Uint8Array(16 + body.length);
  const view = new DataView(bytes.buffer);
  view.setUint32(0, length ?? body.length);
  view.setUint8(4, type);
  view.setUint8(5, flags);
  view.setUint16(6, route);
  view.setUint32(8, id);
  view.setUint32(12, extra);
  bytes.set(body, 16);
  return bytes;
}

/** One end of the native protocol on a TCP socket, driven frame by frame. */
export class RawPeer {
  constructor(socket) {
    this.socket = socket;
  }

  static async dial(address) {
    return new RawPeer(await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(address).port) }));
  }

  /** Dials, shakes hands, and defines route `i` as method `methods[i]` of `service`. */
  static async open(address, service, ...methods) {
    const peer = await RawPeer.dial(address);
    await peer.send({ type: T.HELLO, id: MAGIC, value: { version: 1 } });
    peer.welcome = (await peer.next()).value;
    for (const [route, method] of methods.entries()) {
      await peer.send({ type: T.ROUTE, route, value: [service, "", "", method] });
    }
    return peer;
  }

  send(fields) {
    return this.write(frame(fields));
  }

  async write(bytes) {
    for (let at = 0; at < bytes.length;) at += await this.socket.write(bytes.subarray(at));
  }

  /** The next frame, or undefined once the connection has closed. */
  async next() {
    const next = await this.nextBytes();
    if (!next) return;
    const { body, ...fields } = next;
    return { ...fields, value: body.length ? cbor.decode(body) : undefined };
  }

  /** The same, with its body as it came. */
  async nextBytes() {
    const header = await this.#read(16);
    if (!header) return;
    const view = new DataView(header.buffer);
    const body = await this.#read(view.getUint32(0));
    if (!body) return;
    const [route, id, extra] = [view.getUint16(6), view.getUint32(8), view.getUint32(12)];
    return { type: header[4], flags: header[5], route, id, extra, body };
  }

  /** Every frame until the connection closes. */
  async rest() {
    const frames = [];
    for (let next; (next = await this.next());) frames.push(next);
    return frames;
  }

  async #read(length) {
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length;) {
      const count = await this.socket.read(bytes.subarray(at)).catch(() => null);
      if (count === null) return;
      at += count;
    }
    return bytes;
  }

  [Symbol.dispose]() {
    this.socket.close();
  }
}
