function bytes(length: number): Uint8Array {
  const result = new Uint8Array(length);
  for (let index = 0; index < length; index++) result[index] = index % 251;
  return result;
}

/** What every protocol carries unchanged, with no type declared. */
export const COMMON_VALUES: Record<string, () => unknown> = {
  scalars: () => [null, true, false, 0, -1, 1.5, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER],
  text: () => ["", "plain", "é漢字🙂", "nul\0inside", "\ufeffmarked", "🙂".repeat(40_000)],
  nested: () => ({ list: [1, [2, [3]]], record: { empty: {}, none: [] } }),
  date: () => new Date("2031-05-06T07:08:09.123Z"),
  bytes: () => [bytes(0), bytes(300), bytes(300).subarray(7, 19)],
  /** Larger than one WebSocket message may be. */
  large: () => bytes(1_500_000),
};

/** What CBOR carries besides. */
export const CBOR_VALUES: Record<string, () => unknown> = {
  undefined: () => [undefined, { key: undefined }],
  floats: () => [NaN, Infinity, -Infinity, Number.MIN_VALUE],
  bigints: () => [0n, -1n, 2n ** 53n + 1n, -(2n ** 63n), 2n ** 64n, -(2n ** 100n)],
  collections: () => [new Map<unknown, unknown>([[1, "one"], ["1", {}]]), new Map(), {}, new Set([1, "a"]), new Set()],
  rows: () => Array.from({ length: 20 }, (_, id) => ({ id, at: new Date(id), owner: { name: `n${id}` } })),
};
