import { RpcError } from "../../service/error.ts";
import { NO_BODY } from "../kit/framing.ts";
import { readUint32, tooLarge } from "../../util/bytes.ts";
import { CALL, CLOSE, type Frame, HANDSHAKE_PAYLOAD, MAGIC, violation } from "./frame.ts";
import { Splitter } from "../kit/splitter.ts";

/** A call of this size is checked for room before its body is gathered. */
const LARGE = 64 * 1024;

/** Reads the native protocol's frames from a byte stream. */
export class FrameReader extends Splitter {
  /** The largest body. The connection raises it after the handshake. */
  limit = HANDSHAKE_PAYLOAD;

  readonly #receive: (frame: Frame) => void;
  readonly #frame: Frame = {
    type: 0,
    flags: 0,
    route: 0,
    id: 0,
    extra: 0,
    bytes: NO_BODY,
    start: 0,
    length: 0,
    owned: false,
    refused: undefined,
  };
  readonly #noRoomFor: ((length: number) => RpcError | undefined) | undefined;
  #greeted = false;
  /** What is still to come of a refused call's body. */
  #toSkip = 0;

  /** `noRoomFor` may refuse a large call. Gathering bodies only to refuse them would fill the heap with garbage. */
  constructor(receive: (frame: Frame) => void, noRoomFor?: (length: number) => RpcError | undefined) {
    super();
    this.#receive = receive;
    this.#noRoomFor = noRoomFor;
  }

  protected override step(chunk: Uint8Array, at: number): number {
    if (this.#toSkip === 0) return super.step(chunk, at);
    const skipped = Math.min(this.#toSkip, chunk.length - at);
    this.#toSkip -= skipped;
    return at + skipped;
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
    frame.refused = length >= LARGE && frame.type === CALL ? this.#noRoomFor?.(length) : undefined;
    if (!frame.refused) return length;
    this.#toSkip = length;
    return 0;
  }

  protected body(bytes: Uint8Array, start: number, length: number, owned: boolean): void {
    const frame = this.#frame;
    frame.bytes = bytes;
    frame.start = start;
    frame.length = length;
    frame.owned = owned;
    this.#receive(frame);
    frame.bytes = NO_BODY;
  }
}
