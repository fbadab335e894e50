import { type Entry, MAX_KEY } from "./entry.ts";
import { parseProperties } from "./properties.ts";
import { MAX_DEPTH, MAX_TEXT, MAX_VALUES, parseYamlDocuments } from "./yaml.ts";

export type Format = "yaml" | "json" | "properties";

/** The entries of each document in a text. */
export function readDocuments(source: string, format?: Format, parseYaml?: (text: string) => unknown): Entry[][] {
  if (source.length > MAX_TEXT) throw new SyntaxError(`the text is longer than ${MAX_TEXT} characters`);
  // Files that were joined together have a byte-order mark at each joint.
  const text = source.replace(/^\uFEFF+/gm, "").replace(/\r\r\n|\r\n?/g, "\n");
  if (text.includes("\0")) throw new SyntaxError("it holds NUL characters, so it is not text");
  const documents = parse(text, format ?? detectFormat(text), parseYaml);
  const entries = documents.flat();
  if (entries.length > MAX_VALUES) throw new SyntaxError(`it has more than ${MAX_VALUES} values`);
  entries.forEach(({ key }) => checkKey(key));
  return documents;
}

function parse(text: string, format: Format, parseYaml?: (text: string) => unknown): Entry[][] {
  if (format === "properties") return parseProperties(text);
  if (format === "json") return [flatten(parseJson(text))];
  if (!parseYaml) return parseYamlDocuments(text).map((document) => flatten(document));
  // The usual `parse` functions take one document at a time, and some refuse an empty one.
  return text.split(/^(?=---(?:\s|$))/m).filter((part) => /^[ \t]*(?!---[ \t]*$)[^\s#%]/m.test(part)).map((part) => {
    let document: unknown;
    try {
      document = parseYaml(part);
    } catch {
      // Its message would quote the source. Ours says where, if it agrees.
      parseYamlDocuments(text);
      throw new SyntaxError("the parseYaml option refused it");
    }
    if (document instanceof Promise) throw new SyntaxError("the parseYaml option must not return a promise");
    return flatten(document, spellingsIn(part));
  });
}

function detectFormat(text: string): Format {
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
    // The runtime's message quotes the source.
    const position = /JSON at position (\d+)( \(line \d+ column \d+\))?$/.exec((error as Error).message)?.[1];
    const place = position ? ` at line ${text.slice(0, Number(position)).split("\n").length}` : "";
    throw new SyntaxError(`invalid JSON${place}; it allows no comments, trailing commas, single quotes or NaN`);
  }
  // Numbers become text, so that 1.10 keeps its spelling.
  return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g, (all, n) => n ? `"${n}"` : all));
}

/** How a text spells each number or date, for taking back what a typed YAML parser did to `1.10`. */
function spellingsIn(text: string): Map<number, Set<string>> {
  const spellings = new Map<number, Set<string>>();
  for (const [word] of text.matchAll(/(?<=[\s[,])[-+.]?\d[\w.:+-]*(?=[\s,\]}]|$)/g)) {
    const value = /^\d{4}-/.test(word) ? Date.parse(word) : Number(word.replaceAll("_", ""));
    spellings.set(value, (spellings.get(value) ?? new Set<string>()).add(word));
  }
  return spellings;
}

function flatten(document: unknown, spellings?: Map<number, Set<string>>): Entry[] {
  if (document === null || document === undefined) return [];
  if (typeof document !== "object" || Array.isArray(document)) {
    throw new SyntaxError('expected "key: value" pairs at the top; a file of key=value lines must end in .properties');
  }
  const entries: Entry[] = [];
  const visit = (node: unknown, key: string, parts: string[]): void => {
    checkKey(key);
    if (parts.length > MAX_DEPTH) throw new SyntaxError(`it nests deeper than ${MAX_DEPTH}`);
    if (entries.length > MAX_VALUES) throw new SyntaxError(`it has more than ${MAX_VALUES} values`);
    if (typeof node === "number" || node instanceof Date) {
      const written = [...spellings?.get(Number(node)) ?? []];
      const value = written.length === 1 ? written[0] : String(node);
      entries.push({ key, parts, value, respelled: written.length > 1 || (node instanceof Date && !written.length) });
    } else if (typeof node !== "object" || node === null) {
      entries.push({ key, parts, value: String(node ?? "") });
    } else {
      const list = Array.isArray(node);
      const children = Object.entries(node);
      if (children.length === 0 && key) entries.push({ key, parts, value: "", emptySection: !list });
      for (const [name, child] of children) {
        const part = list ? `[${name}]` : name;
        visit(child, key && !part.startsWith("[") ? `${key}.${part}` : key + part, [...parts, part]);
      }
    }
  };
  visit(document, "", []);
  return entries;
}

function checkKey(key: string): void {
  if (key.length > MAX_KEY) throw new SyntaxError(`it has a key longer than ${MAX_KEY} characters`);
}
