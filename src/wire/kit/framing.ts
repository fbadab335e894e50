/** What the native and the dubbo protocol's frames have in common: a header of four 32-bit words, then a body. */

export const HEADER_SIZE = 16;
export const NO_BODY: Uint8Array = new Uint8Array(0);
