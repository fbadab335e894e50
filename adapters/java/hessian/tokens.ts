/** The tags of Hessian 2 that stand for one thing. Those that hold a small value or length are ranges, given in place. */
export const BINARY_CHUNK = 0x41;
export const BINARY = 0x42;
export const CLASS = 0x43;
export const DOUBLE = 0x44;
export const FALSE = 0x46;
export const MAP = 0x48;
export const INT = 0x49;
export const DATE = 0x4a;
export const DATE_IN_MINUTES = 0x4b;
export const LONG = 0x4c;
export const TYPED_MAP = 0x4d;
export const NULL = 0x4e;
export const OBJECT = 0x4f;
export const REFERENCE = 0x51;
export const STRING_CHUNK = 0x52;
export const STRING = 0x53;
export const TRUE = 0x54;
export const OPEN_TYPED_LIST = 0x55;
export const TYPED_LIST = 0x56;
export const OPEN_LIST = 0x57;
export const LIST = 0x58;
export const LONG_IN_INT = 0x59;
export const END = 0x5a;
export const DOUBLE_ZERO = 0x5b;
export const DOUBLE_ONE = 0x5c;
export const DOUBLE_IN_BYTE = 0x5d;
export const DOUBLE_IN_SHORT = 0x5e;
export const DOUBLE_IN_THOUSANDTHS = 0x5f;

export function isDoubleTag(tag: number): boolean {
  return tag === DOUBLE || (tag >= DOUBLE_ZERO && tag <= DOUBLE_IN_THOUSANDTHS);
}

/** Converts eight-byte numbers without a view on each message. */
export const WIDE: DataView = new DataView(new ArrayBuffer(8));
