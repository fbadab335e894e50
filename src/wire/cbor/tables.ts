/**
 * A list of objects with the same keys travels as one object of columns, so that each key is written and read once.
 * docs/internals/protocol.md specifies this as the feature `tables`.
 */
import { type Fields, isPlain } from "../../util/values.ts";
import { MAX_KEY_TEXT } from "./format.ts";

/** A shorter list gains less than the work costs. */
const MIN_ROWS = 8;
/** The engine's JSON reads many short texts faster than we can one by one. Long ones gain nothing. */
const SHORT_TEXT = 256;

/** How much key text the tables of a body may stand for. */
export function keyAllowance(bodyLength: number): number {
  return Math.min(MAX_KEY_TEXT, 8 * bodyLength);
}

/** The key text that a table stands for. */
export function keyText(keys: string[], rows: number): number {
  return rows * keys.reduce((sum, key) => sum + key.length + 1, 0);
}

function isRow(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) && isPlain(value);
}

/** The list as a table, if it can be one that stands for no more key text than `allowance`. */
export function toColumns(list: unknown[], allowance: number): { keys: string[]; columns: unknown[][] } | undefined {
  if (list.length < MIN_ROWS || !isRow(list[0])) return;
  const keys = Object.keys(list[0]);
  if (keys.length === 0 || keys.includes("__proto__") || keyText(keys, list.length) > allowance) return;
  const columns = keys.map(() => new Array(list.length));
  for (let i = 0; i < list.length; i++) {
    const row = list[i];
    if (!isRow(row)) return;
    let column = 0;
    for (const key in row) {
      if (key !== keys[column]) return;
      columns[column++][i] = row[key];
    }
    if (column !== keys.length) return;
  }
  return { keys, columns };
}

/** A column of short texts as JSON, unless one of them needs an escape or could be taken for nesting. */
export function asJson(column: unknown[]): string | undefined {
  for (let i = 0; i < column.length; i++) {
    const cell = column[i];
    if (typeof cell !== "string" || cell.length > SHORT_TEXT) return;
  }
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

/** The list that a peer's columns stand for. `spend` hears of its size first, and throws to refuse it. */
export function toRows(named: Fields, spend: (keys: string[], rows: number) => void): Fields[] {
  const keys = Object.keys(named);
  const columns = Object.values(named).map(readColumn);
  if (columns.length === 0) throw new Error("it has a table with no columns");
  const { length } = columns[0];
  if (columns.some((column) => column.length !== length)) throw new Error("it has a table with uneven columns");
  spend(keys, length);
  const rows = new Array<Fields>(length);
  for (let i = 0; i < length; i++) {
    const row: Fields = rows[i] = {};
    for (let column = 0; column < keys.length; column++) row[keys[column]] = columns[column][i];
  }
  return rows;
}
