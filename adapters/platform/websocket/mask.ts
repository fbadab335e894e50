// RFC 6455, section 5.3. A key is held as a little-endian integer, whose lowest byte masks the next byte of payload.

/** Below this, making a view of words costs more than it saves. */
const WORDS_FROM = 96;
/** On long runs V8 is up to three times as fast with 64-bit words. Bun's engine allocates a BigInt for each. */
const WIDE_FROM = "Bun" in globalThis ? Infinity : 16 * 1024;
const LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
const keys = new Int32Array(1024);
let keysLeft = 0;

/** Keys must be unpredictable, to keep a caller's data from posing as HTTP to a proxy. Drawn in bulk for speed. */
export function nextKey(): number {
  if (keysLeft === 0) keysLeft = crypto.getRandomValues(keys).length;
  return keys[--keysLeft];
}

function maskBytes(bytes: Uint8Array, from: number, to: number, key: number): number {
  for (let i = from; i < to; i++) {
    bytes[i] ^= key;
    key = key >>> 8 | key << 24;
  }
  return key;
}

function maskWords(words: Int32Array, key: number): void {
  for (let i = 0, count = words.length; i < count; i += 4) {
    words[i] ^= key;
    words[i + 1] ^= key;
    words[i + 2] ^= key;
    words[i + 3] ^= key;
  }
}

/** A function of its own, so that each loop is compiled for one kind of array. */
function maskWideWords(words: BigInt64Array, key: number): void {
  const wideKey = new BigInt64Array(Int32Array.of(key, key).buffer)[0];
  for (let i = 0, count = words.length; i < count; i += 2) {
    words[i] ^= wideKey;
    words[i + 1] ^= wideKey;
  }
}

/** Masks or unmasks a range in place, and gives the key for the bytes that follow it. */
export function mask(bytes: Uint8Array, from: number, to: number, key: number): number {
  if (to - from >= WORDS_FROM && LITTLE_ENDIAN) {
    const aligned = from + (-(bytes.byteOffset + from) & 7);
    const length = (to - aligned) & ~15;
    key = maskBytes(bytes, from, aligned, key);
    const offset = bytes.byteOffset + aligned;
    if (length < WIDE_FROM) maskWords(new Int32Array(bytes.buffer, offset, length >> 2), key);
    else maskWideWords(new BigInt64Array(bytes.buffer, offset, length >> 3), key);
    from = aligned + length;
  }
  return maskBytes(bytes, from, to, key);
}
