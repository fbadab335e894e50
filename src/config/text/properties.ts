import type { Entry } from "./entry.ts";

const ESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };
const INDENT = /^[ \t\f]+/;

/** Reads the format of `java.util.Properties`. As in Spring Boot, a line of `#---` begins another document. */
export function parseProperties(text: string): Entry[][] {
  const documents: Entry[][] = [[]];
  const lines = text.split(/\r\n|\r|\n/);
  for (let next = 0; next < lines.length;) {
    const line = next + 1;
    if (/^[#!]---\s*$/.test(lines[next])) documents.push([]);
    let piece = lines[next++].replace(INDENT, "");
    if (piece === "" || piece[0] === "#" || piece[0] === "!") continue;
    let whole = "";
    while (continues(piece)) {
      whole += piece.slice(0, -1);
      piece = (lines[next++] ?? "").replace(INDENT, "");
    }
    whole += piece;
    const end = keyEnd(whole);
    const key = unescape(whole.slice(0, end), line);
    const value = unescape(whole.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, ""), line);
    documents.at(-1)!.push({ key, parts: [key], value, line });
  }
  return documents;
}

function continues(piece: string): boolean {
  let backslashes = 0;
  while (piece[piece.length - 1 - backslashes] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

function keyEnd(text: string): number {
  let end = 0;
  while (end < text.length && !"=: \t\f".includes(text[end])) end += text[end] === "\\" ? 2 : 1;
  return end;
}

function unescape(text: string, line: number): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|([^]))/g, (_, hex?: string, character = "") => {
    if (character === "u") {
      throw new SyntaxError(`line ${line} has \\u without four hex digits; write a backslash as \\\\`);
    }
    return hex ? String.fromCharCode(parseInt(hex, 16)) : ESCAPES[character] ?? character;
  });
}
