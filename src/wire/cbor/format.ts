/** The part of CBOR (RFC 8949) that Dunnart uses. docs/internals/protocol.md is its specification. */

// The major types, as the high bits of an item's first byte.
export const UNSIGNED = 0x00, NEGATIVE = 0x20, BYTES = 0x40, TEXT = 0x60, ARRAY = 0x80, MAP = 0xa0, TAG = 0xc0;

// The low bits, for a 64-bit argument and for a length that BREAK ends.
export const EIGHT_BYTES = 27, INDEFINITE = 31;

export const FALSE = 0xf4, TRUE = 0xf5, NULL = 0xf6, UNDEFINED = 0xf7;
export const FLOAT16 = 0xf9, FLOAT32 = 0xfa, FLOAT64 = 0xfb, BREAK = 0xff;

// Registered tags.
export const DATE_TEXT = 0, DATE_SECONDS = 1, BIGINT = 2, NEGATIVE_BIGINT = 3, NAMED_OBJECT = 27, SET = 258;
export const EXPLICIT_MAP = 259;
// Our own tags: the first belongs to the feature `tables`, and the others to `values`.
export const TABLE = 54321, ESCAPED_TEXT = 54322, BLOB = 54323;

// The feature `packed` gives a meaning to four first bytes that CBOR leaves unused.
export const PACKED = 0xfc, POOLED_ASCII = 0x7c, POOLED_TEXT = 0x7d, NUMBERED_KEY = 0x7e;
/** A packed body ends with the sizes of its two pools. */
export const POOL_SIZES = 8;
/** How many keys have a number at a time, and the most bytes that such a key has. */
export const KEY_NUMBERS = 256, LONGEST_NUMBERED = 64;
/** How much key text the tables or numbered keys of a body may stand for. Else a few bytes could mean terabytes. */
export const MAX_KEY_TEXT = 2 ** 20;

export const MAX_BIGINT_BYTES = 1024;
