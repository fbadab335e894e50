/** The tags of JSONB that stand for one thing, and the ends of the ranges that hold a small value or length. */
export const INT = 0x48;
export const EMPTY_LATIN1 = 0x49;
export const LATIN1 = 0x79;
export const UTF8 = 0x7a;
export const UTF16 = 0x7b;
export const UTF16_LE = 0x7c;
export const UTF16_BE = 0x7d;
export const GB18030 = 0x7e;
export const SYMBOL = 0x7f;
export const CHAR = 0x90;
export const BINARY = 0x91;
export const TYPED = 0x92;
export const REFERENCE = 0x93;
export const EMPTY_LIST = 0x94;
export const LIST = 0xa4;
export const END = 0xa5;
export const OBJECT = 0xa6;
export const LOCAL_TIME = 0xa7;
export const LOCAL_DATE_TIME = 0xa8;
export const LOCAL_DATE = 0xa9;
export const ZONED_DATE_TIME = 0xaa;
export const DATE = 0xab;
export const DATE_IN_SECONDS = 0xac;
export const DATE_IN_MINUTES = 0xad;
export const INSTANT = 0xae;
export const NULL = 0xaf;
export const FALSE = 0xb0;
export const TRUE = 0xb1;
export const DOUBLE_ZERO = 0xb2;
export const DOUBLE_ONE = 0xb3;
export const DOUBLE_IN_LONG = 0xb4;
export const DOUBLE = 0xb5;
export const FLOAT_IN_INT = 0xb6;
export const FLOAT = 0xb7;
export const DECIMAL_IN_LONG = 0xb8;
export const DECIMAL = 0xb9;
export const BIG_INTEGER_IN_LONG = 0xba;
export const BIG_INTEGER = 0xbb;
export const SHORT = 0xbc;
export const BYTE = 0xbd;
export const LONG = 0xbe;
export const LONG_IN_INT = 0xbf;

export function isIntTag(tag: number): boolean {
  return tag <= INT || tag >= 0xf0;
}

export function isLongTag(tag: number): boolean {
  return tag >= LONG && tag < 0xf0;
}

export function isStringTag(tag: number): boolean {
  return tag >= EMPTY_LATIN1 && tag <= GB18030;
}

export function isFloatingTag(tag: number): boolean {
  return tag >= DOUBLE_ZERO && tag <= FLOAT;
}
