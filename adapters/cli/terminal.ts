/** What reaches the terminal. Names, values and messages come from peers, so none of their control characters does. */
import process from "node:process";
import { ignore } from "../../src/util/deferred.ts";

/** Control characters, line separators, and the marks that reorder text. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\u3000-\u303f\uff01-\uff60]/u;

/** One line of text. The escapes are JSON's, so that JSON stays JSON. */
export function safe(text: string): string {
  return text.replace(UNSAFE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Text that may keep its lines and tabs. */
function safeLines(text: string): string {
  return text.split(/\r?\n/).map((line) => line.split("\t").map(safe).join("\t")).join("\n");
}

function widthOf(text: string): number {
  return [...text].reduce((width, mark) => width + (/\p{Mn}/u.test(mark) ? 0 : WIDE.test(mark) ? 2 : 1), 0);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Rows in aligned columns. `right` lists the columns that hold numbers. */
export function table(rows: readonly (readonly (string | number)[])[], right: readonly number[] = []): string {
  const cells = rows.map((row) => row.map((cell) => safe(`${cell}`)));
  const widths = cells[0].map((_, column) => cells.reduce((most, row) => Math.max(most, widthOf(row[column])), 0));
  const pad = (cell: string, column: number): string => {
    const gap = " ".repeat(widths[column] - widthOf(cell));
    return right.includes(column) ? gap + cell : cell + gap;
  };
  return cells.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

const READER_GONE = new Set(["EPIPE", "ERR_STREAM_DESTROYED", "BrokenPipe"]);

/** The reader of the output has gone, as `head` does. That is no failure. */
export class OutputClosed extends Error {}

function write(stream: typeof process.stdout | typeof process.stderr, text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    // The callback hears of the failure, but an event with no listener would end the process.
    if (stream.listenerCount("error") === 0) stream.on("error", () => {});
    stream.write(`${text}\n`, (error) => {
      if (!error) return resolve();
      const closed = READER_GONE.has(Object(error).code) || READER_GONE.has(error.name);
      reject(closed ? new OutputClosed() : error);
    });
  });
}

/** Resolves when the lines have been taken, so that a slow reader slows a stream. */
export function print(text: string): Promise<void> {
  return write(process.stdout, safeLines(text));
}

export function printJson(value: unknown): Promise<void> {
  return print(JSON.stringify(value));
}

/** One line on standard error. */
export function remark(line: string): Promise<void> {
  return write(process.stderr, safe(line)).catch(ignore);
}

/** Replaces the screen's content on a terminal. Elsewhere, frames follow each other. */
export function printFrame(text: string): Promise<void> {
  const { isTTY, rows = 0 } = process.stdout;
  if (!isTTY) return print(`${text}\n`);
  const lines = safeLines(text).split("\n");
  const room = rows > 4 && lines.length >= rows ? rows - 2 : lines.length;
  const more = room < lines.length ? [`(${lines.length - room} more; name a service to see fewer)`] : [];
  return write(process.stdout, `\x1b[H\x1b[J${[...lines.slice(0, room), ...more].join("\n")}`);
}
