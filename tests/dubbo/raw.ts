/** A peer that is driven frame by frame, with framing of its own. */
import { Buffer } from "node:buffer";
import { once } from "node:events";
import net from "node:net";
import { java } from "../../adapters/java/types/mod.ts";
import { eventually } from "../support/wait.ts";
import { encode } from "./codec.ts";

export const CALL = 0xc2;
export const HEARTBEAT = 0xe2;
export const NULL = Uint8Array.of(0x4e);

export interface RawFrame {
  flags: number;
  status: number;
  id: bigint;
  body: Buffer;
}

export function frame(flags: number, id: bigint, body: Uint8Array, status = 0, length = body.length): Buffer {
  const header = Buffer.from([0xda, 0xbb, flags, status, ...new Array(12).fill(0)]);
  header.writeBigInt64BE(id, 4);
  header.writeInt32BE(length, 12);
  return Buffer.concat([header, body]);
}

/** Values one after another. At most one of them may hold a class or a reference. */
export function values(...items: unknown[]): Buffer {
  return Buffer.concat(items.map((item) => encode(java.any(), item)));
}

export class RawPeer {
  readonly socket: net.Socket;
  readonly frames: RawFrame[] = [];
  closed = false;

  constructor(socket: net.Socket, receive: (frame: RawFrame) => unknown = (frame) => this.frames.push(frame)) {
    this.socket = socket.setNoDelay().on("error", () => {}).on("close", () => this.closed = true);
    let held = Buffer.alloc(0);
    socket.on("data", (chunk: Buffer) => {
      held = Buffer.concat([held, chunk]);
      for (let end; held.length >= 16 && held.length >= (end = 16 + held.readInt32BE(12)); held = held.subarray(end)) {
        receive({ flags: held[2], status: held[3], id: held.readBigInt64BE(4), body: held.subarray(16, end) });
      }
    });
  }

  static async connect(url: string, receive?: (frame: RawFrame) => unknown): Promise<RawPeer> {
    const socket = net.connect(Number(new URL(url).port), "127.0.0.1");
    await once(socket, "connect");
    return new RawPeer(socket, receive);
  }

  async next(): Promise<RawFrame> {
    await eventually(() => this.frames.length > 0);
    return this.frames.shift()!;
  }

  ask(bytes: Uint8Array): Promise<RawFrame> {
    this.socket.write(bytes);
    return this.next();
  }

  async [Symbol.asyncDispose]() {
    this.socket.destroy();
    await eventually(() => this.closed);
  }
}

/** A provider that answers each connection's first heartbeat, and leaves all else to the test. */
export async function rawProvider() {
  const peers: RawPeer[] = [];
  const server = net.createServer((socket) => {
    let greeted = false;
    const peer: RawPeer = new RawPeer(socket, (received) => {
      if (greeted) return peer.frames.push(received);
      greeted = true;
      socket.write(frame(0x22, received.id, NULL, 20));
    });
    peers.push(peer);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    peers,
    url: `dubbo://127.0.0.1:${(server.address() as net.AddressInfo).port}`,
    async [Symbol.asyncDispose]() {
      const closed = once(server.close(), "close");
      for (const peer of peers) await peer[Symbol.asyncDispose]();
      await closed;
    },
  };
}
