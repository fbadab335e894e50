/** The CBOR engine: cbor-x. Its root entry reads the environment and loads a native add-on; this one does neither. */
import { addExtension, Encoder } from "cbor-x/encode";
import { type Findings, OBJECT_SIZE, TABLE, VALUE_SIZE } from "./check.ts";
import { keyAllowance, keyText, Table, TableMaker, toRows } from "./tables.ts";

/** What cbor-x has and its declarations leave out. */
interface Internals {
  encode(value: unknown): Uint8Array;
  decode(source: Uint8Array, end: number): unknown;
  useBuffer(buffer: Uint8Array): void;
}

// Without records the output is plain CBOR, and cbor-x never generates code.
const PLAIN = { useRecords: false, mapsAsObjects: true, variableMapSize: true, tagUint8Array: false };
const copying = new Encoder({ ...PLAIN, copyBuffers: true }) as unknown as Internals;
const viewing = new Encoder(PLAIN);

/** cbor-x keeps a buffer of several times the largest value for ever, unless it is made to let go. */
const LARGE_VALUE = 4 * 2 ** 20;

/** cbor-x makes a `DataView` for each new source. Copying small messages into one source costs less. */
const scratch = new Uint8Array(4096);

/** While a value is decoded: the memory that its tables take beyond their columns, and the key text still allowed. */
let rowsSize = 0;
let keysLeft = 0;

function spend(keys: string[], rows: number): void {
  const text = keyText(keys, rows);
  if ((keysLeft -= text) < 0) throw new Error("its tables stand for too much: send them as plain arrays");
  rowsSize += text + rows * (OBJECT_SIZE + keys.length * VALUE_SIZE);
}

const READ_TABLES = { tag: TABLE, decode: (columns: Record<string, unknown>) => toRows(columns, spend) };
const extend = addExtension as (extension: object) => void;
extend({
  ...READ_TABLES,
  Class: Table,
  encode: (table: Table, write: (value: unknown) => void) => write(table.columns),
});

const tableMaker = new TableMaker();

export function encode(value: unknown, tables?: boolean): Uint8Array {
  const packed = tables ? tableMaker.pack(value) : value;
  const spared = tableMaker.keysSpared;
  const bytes = write(packed);
  return packed === value || spared <= keyAllowance(bytes.length) ? bytes : write(value);
}

function write(value: unknown): Uint8Array {
  let length = Infinity;
  try {
    // REUSE_BUFFER_MODE would spare a view, but on Deno it makes encoding four times slower once the buffer has grown.
    const bytes = copying.encode(value);
    return new Uint8Array(bytes.buffer, bytes.byteOffset, length = bytes.length);
  } finally {
    if (length > LARGE_VALUE) copying.useBuffer(smallBuffer());
  }
}

/** Where there is a `Buffer`, cbor-x counts on its methods. */
function smallBuffer(): Uint8Array {
  return (globalThis as { Buffer?: { alloc(size: number): Uint8Array } }).Buffer?.alloc(8192) ?? new Uint8Array(8192);
}

/** Doubles each leading byte order mark that the decoder would drop. */
function keepMarks(bytes: Uint8Array, texts: [number, number, number][]): Uint8Array {
  const result = new Uint8Array(bytes.length + texts.length * 8);
  let from = 0, to = 0;
  for (const [start, content, end] of texts) {
    const size = end - content + 3;
    result.set(bytes.subarray(from, start), to);
    to += start - from;
    result.set([0x7a, size >>> 24, size >>> 16, size >>> 8, size, 0xef, 0xbb, 0xbf], to);
    to += 8;
    from = content;
  }
  result.set(bytes.subarray(from), to);
  return result.subarray(0, to + bytes.length - from);
}

/** Only for bytes that `checkValue` has accepted, with these findings. Adds what tables take to their `size`. */
export function decode(bytes: Uint8Array, owned: boolean, findings: Findings): unknown {
  const { hasTables, markedTexts } = findings;
  rowsSize = 0;
  if (hasTables) {
    // cbor-x has one reader for a tag, and a second copy of this package may have put its own there.
    extend(READ_TABLES);
    keysLeft = keyAllowance(bytes.length);
  }
  const value = read(markedTexts ? keepMarks(bytes, markedTexts) : bytes, owned);
  findings.size += rowsSize;
  return value;
}

function read(bytes: Uint8Array, owned: boolean): unknown {
  if (bytes.length > scratch.length) return owned ? viewing.decode(bytes) : copying.decode(bytes, bytes.length);
  scratch.set(bytes);
  return copying.decode(scratch, bytes.length);
}
