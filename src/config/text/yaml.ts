import { defineScalarTag, FAILSAFE_SCHEMA, loadAll, mergeTag, NOT_RESOLVED, nullCoreTag, YAMLException } from "js-yaml";
import { syntaxHint } from "./lookalikes.ts";
import { MAVEN_FIX, mavenPlaceholderIn } from "./maven.ts";
import { springReading } from "./typed_yaml.ts";

/** The most characters in a text, and in what its aliases expand to. */
export const MAX_TEXT = 2 ** 21;
export const MAX_DEPTH = 64;
export const MAX_VALUES = 100_000;

/** Lets `!!int 5` and the like through as text. */
const taggedText = defineScalarTag("tag:yaml.org,2002:", {
  matchByTagPrefix: true,
  resolve: (source) => source,
  identify: () => false,
});
const schema = FAILSAFE_SCHEMA.withTags(nullCoreTag, mergeTag, taggedText);

/** Only unquoted values reach an implicit tag. */
const springSchema = schema.withTags(defineScalarTag("!spring", {
  implicit: true,
  resolve: (source) => springReading(source) === source ? NOT_RESOLVED : springReading(source),
  identify: () => false,
}));

/** The documents of a valid text, with each unquoted value as Spring reads it. */
export function parseAsSpring(text: string): unknown[] {
  try {
    return loadAll(text, { schema: springSchema, maxDepth: MAX_DEPTH });
  } catch {
    // Two keys such as 1.1 and 1.10 are one to Spring, which refuses the file.
    return [];
  }
}

/** Names a look-alike in a line's indentation, in its key or just after its colon, or one that pairs with a mark. */
export function yamlHint(text: string): string {
  const syntaxOf = (line: string): string => /^[ \t]*(?:- +)*[\w.-]*(?::|[ \t]*)[^\0-\x7f]?/.exec(line)![0];
  const unclosed = (line: string): string => /(?::|-) +["'[][^"'\]#]*([”’】］])\s*$/.exec(line)?.[1] ?? "";
  return syntaxHint(text, syntaxOf) || syntaxHint(text, unclosed);
}

/** Reads one document. Scalars stay text, so that `1.10` is not 1.1, except that an empty one, `~` or `null` is null. */
export function parseYaml(text: string): unknown {
  const documents = parseYamlDocuments(text).filter((document) => document !== null);
  if (documents.length > 1) throw new SyntaxError(`expected one YAML document, found ${documents.length}`);
  return documents[0];
}

/** Each result is a tree of its own: no alias is left, and no `__proto__` key. Errors hold nothing of the text. */
export function parseYamlDocuments(text: string): unknown[] {
  if (text.length > MAX_TEXT) throw new SyntaxError(`the text is longer than ${MAX_TEXT} characters`);
  let documents: unknown[];
  try {
    documents = loadAll(text, { schema, maxDepth: MAX_DEPTH });
  } catch (error) {
    throw new SyntaxError(describe(error) + yamlHint(text));
  }
  let values = 0;
  let characters = 0;
  const expand = (node: unknown, depth: number, key = ""): unknown => {
    characters += key.length + (typeof node === "string" ? node.length : 0);
    if (depth > MAX_DEPTH) throw new SyntaxError(`the YAML nests deeper than ${MAX_DEPTH}, or an alias holds itself`);
    if (++values > MAX_VALUES || characters > MAX_TEXT) {
      throw new SyntaxError(`the YAML expands to more than ${MAX_VALUES} values or ${MAX_TEXT} characters`);
    }
    if (typeof node !== "object" || node === null) return node;
    if (Array.isArray(node)) return node.map((item) => expand(item, depth + 1));
    const entries = Object.entries(node).filter(([name]) => name !== "__proto__");
    return Object.fromEntries(entries.map(([name, value]) => [name, expand(value, depth + 1, name)]));
  };
  return documents.map((document) => expand(document, 0));
}

function describe(error: unknown): string {
  if (!(error instanceof YAMLException)) return "invalid YAML";
  const place = error.mark ? ` at line ${error.mark.line + 1}, column ${error.mark.column + 1}` : "";
  // These reasons repeat the text, which is often a password that begins with one of the marks.
  const reason = /\b(alias|anchor|tag|directive)/i.test(error.reason)
    ? "a bad alias, anchor, tag or directive; put quotes around a value that begins with *, &, ! or %"
    : error.reason;
  const { buffer = "", position = 0 } = error.mark ?? {};
  const placeholder = buffer[position] === "@" && mavenPlaceholderIn(buffer.slice(position, position + 200));
  return `invalid YAML${place}: ${placeholder ? `a placeholder that Maven has not filled in; ${MAVEN_FIX}` : reason}`;
}
