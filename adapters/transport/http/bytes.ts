import { RpcError } from "../../../mod.ts";

export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    binary += String.fromCharCode.apply(null, bytes.subarray(at, at + 8192) as unknown as number[]);
  }
  return btoa(binary);
}

/** Undefined if the text is not base64. Padding is optional. */
export function fromBase64(text: string): Uint8Array | undefined {
  let binary: string;
  try {
    binary = atob(text);
  } catch {
    return undefined;
  }
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

export function checkSize(what: "request" | "reply", size: number, payload: number): void {
  if (size <= payload) return;
  const message = `The ${what} is larger than the limit of ${payload} bytes: send less, or raise payload on both sides`;
  throw new RpcError("too_large", message, { neverRan: what === "request" });
}

/** A declared length is only a claim, so room is made for at most this many times the bytes that have come. */
const TRUST = 8;

/** Gathers a body. It grows with what has come, and small pieces cost nothing extra. */
export class BodyBuffer {
  #bytes: Uint8Array = new Uint8Array(0);
  #length = 0;
  readonly #declared: number;

  /** With the `declared` length it grows in fewer steps, and no further than that. */
  constructor(declared = 0) {
    this.#declared = declared;
  }

  /** The bytes that it will take up once it holds `length`. */
  roomFor(length: number): number {
    if (length <= this.#bytes.length || this.#length === 0) return Math.max(length, this.#bytes.length);
    return length <= this.#declared ? Math.min(this.#declared, TRUST * length) : Math.max(length, 2 * this.#length);
  }

  get length(): number {
    return this.#length;
  }

  get bytes(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  /** It may keep the piece, unless that `isLent`. */
  add(piece: Uint8Array, isLent = false): void {
    const length = this.#length + piece.length;
    if (this.#length === 0) this.#bytes = isLent ? new Uint8Array(piece) : piece.subarray();
    else {
      if (length > this.#bytes.length) {
        const larger = new Uint8Array(this.roomFor(length));
        larger.set(this.bytes);
        this.#bytes = larger;
      }
      this.#bytes.set(piece, this.#length);
    }
    this.#length = length;
  }
}

export async function readPieces(message: Request | Response, take: (piece: Uint8Array) => void): Promise<void> {
  const reader = message.body?.getReader();
  for (let step; reader && !(step = await reader.read()).done;) take(step.value);
}
