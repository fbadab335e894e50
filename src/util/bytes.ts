/** Reads a big-endian word, without the cost of a `DataView`. */
export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}

export function tooLarge(size: number, limit: number): string {
  return `A message of ${size} bytes is over the limit of ${limit}: send less, or raise payload on both sides`;
}
