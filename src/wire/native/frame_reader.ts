import { RpcError } from "../../service/error.ts";
import { NO_BODY } from "../kit/framing.ts";
import { readUint32, tooLarge } from "../../util/bytes.ts";
import { CLOSE, type Frame, HANDSHAKE_PAYLOAD, MAGIC, violation } from "./frame.ts";
import { Splitter } from "../kit/splitter.ts";

/** Reads the native protocol's frames from a byte stream. */
export class FrameReader extends Splitter {
  /** The largest body. The connection raises it after the handshake. */
  limit = HANDSHAKE_PAYLOAD;

  readonly #receive: (frame: Frame) => void;
  readonly #frame: Frame = { type: 0, flags: 0, route: 0, id: 0, extra: 0, body: NO_BODY, owned: false };
  #greeted = false;

  constructor(receive: (frame: Frame) => void) {
    super();
    this.#receive = receive;
  }

  protected header(bytes: Uint8Array, at: number): number {
    const frame = this.#frame;
    const length = readUint32(bytes, at);
    frame.type = bytes[at + 4];
    frame.flags = bytes[at + 5];
    frame.route = bytes[at + 6] << 8 | bytes[at + 7];
    frame.id = readUint32(bytes, at + 8);
    frame.extra = readUint32(bytes, at + 12);
    if (!this.#greeted) {
      if (frame.type > CLOSE || frame.id !== MAGIC) {
        throw violation("it did not open with a Dunnart handshake; check the port, the protocol and sslEnabled");
      }
      this.#greeted = true;
    }
    if (length > this.limit) throw new RpcError("too_large", tooLarge(length, this.limit));
    return length;
  }

  protected body(bytes: Uint8Array, start: number, length: number, owned: boolean): void {
    const frame = this.#frame;
    frame.body = new Uint8Array(bytes.buffer, bytes.byteOffset + start, length);
    frame.owned = owned;
    this.#receive(frame);
    frame.body = NO_BODY;
  }
}
