const SHIFTS = [7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21];
const SINES = /* @__PURE__ */ Int32Array.from({ length: 64 }, (_, i) => Math.abs(Math.sin(i + 1)) * 2 ** 32);
const encoder = /* @__PURE__ */ new TextEncoder();

/**
 * The MD5 (RFC 1321) of a text's UTF-8, as four unsigned little-endian words. It places keys as Java does, and protects
 * nothing. Web Crypto has no MD5, and would be asynchronous.
 */
export function md5(text: string): number[] {
  const bytes = encoder.encode(text);
  const size = bytes.length;
  const words: number[] = new Array(((size + 8 >> 6) + 1) * 16).fill(0);
  for (let i = 0; i <= size; i++) words[i >> 2] |= (i < size ? bytes[i] : 0x80) << i * 8;
  words[words.length - 2] = size << 3;
  words[words.length - 1] = size >>> 29;

  let state = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476];
  for (let block = 0; block < words.length; block += 16) {
    let a = state[0] | 0, b = state[1] | 0, c = state[2] | 0, d = state[3] | 0;
    for (let i = 0; i < 64; i++) {
      const mixed = i < 16 ? b & c | ~b & d : i < 32 ? d & b | ~d & c : i < 48 ? b ^ c ^ d : c ^ (b | ~d);
      const word = i < 16 ? i : i < 32 ? 5 * i + 1 : i < 48 ? 3 * i + 5 : 7 * i;
      const sum = a + mixed + SINES[i] + words[block + (word & 15)] | 0;
      const shift = SHIFTS[i >> 4 << 2 | i & 3];
      a = d;
      d = c;
      c = b;
      b = b + (sum << shift | sum >>> 32 - shift) | 0;
    }
    state = [state[0] + a >>> 0, state[1] + b >>> 0, state[2] + c >>> 0, state[3] + d >>> 0];
  }
  return state;
}
