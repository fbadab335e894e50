import { messageOf } from "../../util/text.ts";
import { type Entry, MAX_KEY } from "./entry.ts";
import { plainText, syntaxHint } from "./lookalikes.ts";
import { maskPlaceholders, unmaskPlaceholders } from "./maven.ts";
import { parseProperties } from "./properties.ts";
import { Respelled, spellingsIn, withOurSpelling } from "./typed_yaml.ts";
import { MAX_DEPTH, MAX_TEXT, MAX_VALUES, parseAsSpring, parseYamlDocuments, yamlHint } from "./yaml.ts";

export type Format = "yaml" | "json" | "properties";
export type YamlParser = (text: string) => unknown;

export interface TextOptions {
  /** Names the text in messages. */
  readonly origin: string;
  /** Detected when not given. */
  readonly format?: Format;
  readonly parseYaml?: YamlParser;
}

const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const JSON_STRING_OR_NUMBER = new RegExp(`${JSON_STRING.source}|(-?\\d[\\d.eE+-]*)`, "g");

/** The entries of each document in a text. */
export function readDocuments(source: string, { origin, format, parseYaml }: TextOptions): Entry[][] {
  try {
    if (source.length > MAX_TEXT) throw new SyntaxError(`the text is longer than ${MAX_TEXT} characters`);
    const text = tidy(source);
    if (text.includes("\0")) throw new SyntaxError("it holds NUL characters, so it is not text");
    const documents = parse(text, format ?? detectFormat(text), parseYaml);
    const entries = documents.flat();
    if (entries.length > MAX_VALUES) throw new SyntaxError(`it has more than ${MAX_VALUES} values`);
    entries.forEach(({ key }) => checkKey(key));
    return documents;
  } catch (error) {
    throw new SyntaxError(`Cannot load ${origin}: ${messageOf(error)}`);
  }
}

/** Files that were joined together have a byte-order mark at each joint, and DOS tools end a file with Ctrl-Z. */
function tidy(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/^\uFEFF+/gm, "").replace(/\r\r\n|\r\n?/g, "\n").replace(/\x1a\n?$/, "");
}

function parse(text: string, format: Format, parseYaml?: YamlParser): Entry[][] {
  if (format === "properties") return parseProperties(text);
  if (format === "json") return [flatten(parseJson(text))];
  // Special spaces before a comment, or alone on a line, cannot have been meant as a value.
  const yaml = maskPlaceholders(text.replace(/^[\p{Zs}\u200B]+(?=#|$)/gmu, (spaces) => " ".repeat(spaces.length)));
  return parseYaml ? parseWith(parseYaml, yaml) : parseOurs(yaml);
}

function parseOurs(text: string): Entry[][] {
  const documents = parseYamlDocuments(text);
  const inSpring = parseAsSpring(text);
  try {
    return documents.map((document, i) => flatten(document, inSpring[i]));
  } catch (error) {
    throw new SyntaxError(messageOf(error) + yamlHint(text));
  }
}

/** The usual `parse` functions take one document at a time, and some refuse an empty one. */
function parseWith(parseYaml: YamlParser, text: string): Entry[][] {
  const hasContent = (part: string): boolean => /^[ \t]*(?!---[ \t]*$)[^\s#%]/m.test(part);
  return text.split(/^(?=---(?:\s|$))/m).filter(hasContent).map((part) => {
    let theirs: unknown;
    try {
      theirs = parseYaml(part);
    } catch {
      // The parser's own message would quote the source. Ours gives the place, if it finds the same fault.
      parseYamlDocuments(text);
      throw new SyntaxError("the parseYaml option refused it");
    }
    if (theirs instanceof Promise) throw new SyntaxError("the parseYaml option must not return a promise");
    let ours: unknown;
    try {
      [ours] = parseYamlDocuments(part);
    } catch {
      return flatten(theirs, undefined, spellingsIn(part));
    }
    return flatten(withOurSpelling(theirs, ours), parseAsSpring(part)[0]);
  });
}

function detectFormat(source: string): Format {
  const text = plainText(source);
  const first = /^[ \t]*([^\s#!].*)/m.exec(text)?.[1] ?? "";
  if (first.startsWith("{")) return "json";
  if (/^[\w.[\]-]+[ \t]*=/m.test(text)) return "properties";
  return /^(---|%|[^=]*:(\s|$))/.test(first) ? "yaml" : "properties";
}

function parseJson(text: string): unknown {
  if (text.trim() === "") return null;
  try {
    JSON.parse(text);
  } catch (error) {
    // The runtime's message quotes the source, so only its position is used.
    const position = /JSON at position (\d+)( \(line \d+ column \d+\))?$/.exec(messageOf(error))?.[1];
    const place = position ? ` at line ${text.slice(0, Number(position)).split("\n").length}` : "";
    const hint = syntaxHint(text, (line) => line.replace(JSON_STRING, "")) || jsonHint(text);
    throw new SyntaxError(`invalid JSON${place}${hint}`);
  }
  // Numbers become text, so that 1.10 keeps its spelling.
  return JSON.parse(text.replace(JSON_STRING_OR_NUMBER, (token, number) => number ? `"${number}"` : token));
}

/** Names the first of the things that JavaScript allows and JSON does not. */
function jsonHint(text: string): string {
  const structure = text.replace(JSON_STRING, (string) => string.replace(/./g, "_"));
  const found = /(\/[/*]|#)|(,\s*[}\]])|(')|NaN|Infinity/.exec(structure);
  if (!found) return "";
  const [word, comment, comma, quote] = found;
  const what = comment ? "a comment" : comma ? "a trailing comma" : quote ? "single quotes" : word;
  return `; line ${structure.slice(0, found.index).split("\n").length} has ${what}, which JSON does not allow`;
}

/** `inSpring` is the same document as Spring reads it. `spell` gives the text of a number or date. */
function flatten(
  document: unknown,
  inSpring?: unknown,
  spell: (value: number | Date) => string | Respelled = String,
): Entry[] {
  if (document === null || document === undefined) return [];
  if (typeof document !== "object" || Array.isArray(document)) {
    throw new SyntaxError('expected "key: value" pairs at the top; a file of key=value lines must end in .properties');
  }
  const entries: Entry[] = [];
  const visit = (given: unknown, twin: unknown, key: string, parts: string[]): void => {
    checkKey(key);
    if (parts.length > MAX_DEPTH) throw new SyntaxError(`it nests deeper than ${MAX_DEPTH}`);
    if (entries.length > MAX_VALUES) throw new SyntaxError(`it has more than ${MAX_VALUES} values`);
    const node = typeof given === "number" || given instanceof Date ? spell(given) : given;
    if (node instanceof Respelled) {
      entries.push({ key, parts, value: node.text, respelled: true });
    } else if (typeof node !== "object" || node === null) {
      const springValue = typeof twin === "string" && twin !== node ? twin : undefined;
      entries.push({ key, parts, value: unmaskPlaceholders(String(node ?? "")), springValue });
    } else {
      const isList = Array.isArray(node);
      const children = Object.entries(node);
      if (children.length === 0 && key) entries.push({ key, parts, value: "", emptySection: !isList });
      for (const [name, child] of children) {
        const part = isList ? `[${name}]` : unmaskPlaceholders(name);
        const childKey = key && !part.startsWith("[") ? `${key}.${part}` : key + part;
        visit(child, Object(twin)[name], childKey, [...parts, part]);
      }
    }
  };
  visit(document, inSpring, "", []);
  return entries;
}

function checkKey(key: string): void {
  if (key.length > MAX_KEY) throw new SyntaxError(`it has a key longer than ${MAX_KEY} characters`);
}
