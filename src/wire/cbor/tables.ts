/**
 * A list of objects with the same keys travels as one object of columns, so that each key is written and read once.
 * docs/protocol.md specifies this as the feature `tables`.
 */

/** A shorter list gains less than the work costs. */
const MIN_ROWS = 8;
/** A value nested deeper, as one that refers to itself is, goes as it is. */
const MAX_DEPTH = 32;

/** cbor-x reads long texts natively, and short ones a letter at a time. */
const SHORT_TEXT = 256;

type Row = Record<string, unknown>;

/** Stands in for a list, for the encoder to tag. */
export class Table {
  readonly columns: Row;

  constructor(columns: Row) {
    this.columns = columns;
  }
}

/** How much key text the tables of a body may stand for. Without a bound, a few bytes could mean terabytes. */
export function keyAllowance(bodyLength: number): number {
  return Math.min(2 ** 20, 8 * bodyLength);
}

/** The key text that a table stands for. */
export function keyText(keys: string[], rows: number): number {
  return rows * keys.reduce((sum, key) => sum + key.length + 1, 0);
}

function isPlain(value: unknown): value is Row {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function columnsOf(list: unknown[], keys: string[]): unknown[][] | undefined {
  const columns = keys.map(() => new Array(list.length));
  for (let i = 0; i < list.length; i++) {
    const row = list[i];
    if (!isPlain(row)) return;
    let column = 0;
    for (const key in row) {
      if (key !== keys[column]) return;
      columns[column++][i] = row[key];
    }
    if (column !== keys.length) return;
  }
  return columns;
}

/** A column of short texts as JSON, unless one of them needs an escape or could be taken for nesting. */
function asJson(column: unknown[]): string | undefined {
  if (!column.every((cell) => typeof cell === "string" && cell.length <= SHORT_TEXT)) return;
  const json = JSON.stringify(column);
  return isFlat(json) && !json.includes("\\") ? json : undefined;
}

/** Such JSON is one array with no object or array in it, so parsing it needs no other check. */
function isFlat(json: string): boolean {
  return json[0] === "[" && !json.includes("[", 1) && !json.includes("{");
}

function readColumn(column: unknown): unknown[] {
  if (Array.isArray(column)) return column;
  try {
    if (typeof column === "string" && isFlat(column)) return JSON.parse(column);
  } catch { /* The parser's message would quote the text. */ }
  throw new Error("it has a table column that is not an array, nor a JSON array with no further [ or {");
}

/** Finds the lists in a value that can be tables. */
export class TableMaker {
  /** The key text that the tables of the value last packed stand for. */
  keysSpared = 0;
  #tooDeep = false;

  /** The value with a `Table` in place of each list that can be one. The value itself is left unchanged. */
  pack(value: unknown): unknown {
    this.keysSpared = 0;
    this.#tooDeep = false;
    const visited = typeof value === "object" && value !== null ? this.#visit(value, 0) : value;
    return this.#tooDeep ? value : visited;
  }

  #toTable(list: unknown[], depth: number): Table | undefined {
    if (list.length < MIN_ROWS || !isPlain(list[0])) return;
    const keys = Object.keys(list[0]);
    const spared = this.keysSpared + keyText(keys, list.length);
    if (keys.length === 0 || keys.includes("__proto__") || spared > keyAllowance(Infinity)) return;
    const columns = columnsOf(list, keys);
    if (!columns) return;
    this.keysSpared = spared;
    const named: Row = {};
    for (let i = 0; i < keys.length && !this.#tooDeep; i++) {
      named[keys[i]] = asJson(columns[i]) ?? this.#visit(columns[i], depth + 1);
    }
    return new Table(named);
  }

  /** Copies only the arrays and objects that lead to a table. */
  #visit(value: object, depth: number): unknown {
    if (depth > MAX_DEPTH) this.#tooDeep = true;
    if (this.#tooDeep) return value;
    if (Array.isArray(value)) {
      const table = this.#toTable(value, depth);
      if (table) return table;
      let copy: unknown[] | undefined;
      for (let i = 0; i < value.length; i++) {
        const item = value[i];
        if (typeof item !== "object" || item === null) continue;
        const visited = this.#visit(item, depth + 1);
        if (visited !== item) (copy ??= [...value])[i] = visited;
      }
      return copy ?? value;
    }
    if (!isPlain(value)) return value;
    let copy: Row | undefined;
    for (const key in value) {
      const item = value[key];
      if (typeof item !== "object" || item === null) continue;
      const visited = this.#visit(item, depth + 1);
      if (visited !== item && Object.hasOwn(value, key)) (copy ??= { ...value })[key] = visited;
    }
    return copy ?? value;
  }
}

/** The list that a peer's columns stand for. `spend` hears of its size first, and throws to refuse it. */
export function toRows(named: Row, spend: (keys: string[], rows: number) => void): Row[] {
  const keys = Object.keys(named);
  const columns = Object.values(named).map(readColumn);
  if (columns.length === 0) throw new Error("it has a table with no columns");
  const { length } = columns[0];
  if (columns.some((column) => column.length !== length)) throw new Error("it has a table with uneven columns");
  spend(keys, length);
  const rows = new Array<Row>(length);
  for (let i = 0; i < length; i++) {
    const row: Row = rows[i] = {};
    for (let column = 0; column < keys.length; column++) row[keys[column]] = columns[column][i];
  }
  return rows;
}
