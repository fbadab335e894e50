/**
 * Protobuf's wire format by field number, for the few small messages that protocols themselves define. It spares
 * applications that have no protobuf contract the loading of a library.
 */
import { RpcError } from "../../../mod.ts";

/** A number is a varint, and must not be negative. Bytes may be a nested message. */
export type Field = readonly [number: number, value: Uint8Array | string | number];

const VARINT = 0, FIXED64 = 1, DELIMITED = 2, FIXED32 = 5;
const LONGEST_VARINT = 10;
/** A field takes as little as two bytes on the wire and far more once read, so a message may have only this many. */
const MOST_FIELDS = 65536;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

function malformed(reason = "it is cut short"): RpcError {
  return new RpcError("serialization", `Cannot read a protobuf message: ${reason}`);
}

/** The fields of one message. Those of fixed width are skipped. */
export class Fields {
  readonly #numbers: number[] = [];
  readonly #values: (Uint8Array | number)[] = [];
  readonly #bytes: Uint8Array;
  #at = 0;

  /** Throws an `RpcError` if the bytes are not a message. */
  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    while (this.#at < bytes.length) {
      const tag = this.#varint();
      const type = tag % 8;
      if (type === FIXED64 || type === FIXED32) this.#take(type === FIXED64 ? 8 : 4);
      else if (type !== VARINT && type !== DELIMITED) throw malformed(`it has wire type ${type}`);
      else {
        this.#values.push(type === VARINT ? this.#varint() : this.#take(this.#varint()));
        if (this.#numbers.push(Math.floor(tag / 8)) > MOST_FIELDS) throw malformed(`it has over ${MOST_FIELDS} fields`);
      }
    }
  }

  bytes(number: number): Uint8Array | undefined {
    const value = this.#values[this.#numbers.lastIndexOf(number)];
    return typeof value === "object" ? value : undefined;
  }

  text(number: number): string {
    return textOf(this.bytes(number));
  }

  /** Exact up to 2^53. */
  integer(number: number): number {
    const value = this.#values[this.#numbers.lastIndexOf(number)];
    return typeof value === "number" ? value : 0;
  }

  repeated(number: number): Uint8Array[] {
    return this.#values.filter((value, i): value is Uint8Array =>
      this.#numbers[i] === number && typeof value === "object"
    );
  }

  #varint(): number {
    for (let i = 0, value = 0, scale = 1; i < LONGEST_VARINT && this.#at < this.#bytes.length; i++, scale *= 128) {
      const byte = this.#bytes[this.#at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed();
  }

  #take(length: number): Uint8Array {
    if (length > this.#bytes.length - this.#at) throw malformed();
    return this.#bytes.subarray(this.#at, this.#at += length);
  }
}

export function textOf(bytes: Uint8Array | undefined): string {
  return bytes ? decoder.decode(bytes) : "";
}

function varintSize(value: number): number {
  return value < 0x80 ? 1 : 1 + varintSize(Math.floor(value / 128));
}

function writeVarint(bytes: Uint8Array, at: number, value: number): number {
  for (; value >= 0x80; value = Math.floor(value / 128)) bytes[at++] = value % 128 | 0x80;
  bytes[at] = value;
  return at + 1;
}

/** Writes a message at the end of the bytes that `allocate` gives for its size, and gives those. */
export function encodeFields(
  fields: readonly Field[],
  allocate: (size: number) => Uint8Array = (size) => new Uint8Array(size),
): Uint8Array {
  const values = fields.map((field) => typeof field[1] === "string" ? encoder.encode(field[1]) : field[1]);
  let size = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    size += varintSize(8 * fields[i][0]);
    size += typeof value === "number" ? varintSize(value) : varintSize(value.length) + value.length;
  }
  const bytes = allocate(size);
  for (let i = 0, at = bytes.length - size; i < values.length; i++) {
    const value = values[i];
    const isNumber = typeof value === "number";
    at = writeVarint(bytes, at, 8 * fields[i][0] + (isNumber ? VARINT : DELIMITED));
    at = writeVarint(bytes, at, isNumber ? value : value.length);
    if (isNumber) continue;
    bytes.set(value, at);
    at += value.length;
  }
  return bytes;
}
