/** Characters that input methods, word processors and web pages leave where ASCII was meant. */

/** By the ASCII that they pass for, with their name. Full-width forms, spaces and invisible ones are found by rule. */
const PUNCTUATION: readonly (readonly [plain: string, name: string, characters: string])[] = [
  [",", "comma", "、､،﹐‚"],
  [".", "full stop", "。｡․"],
  [":", "colon", "∶꞉︰﹕"],
  [";", "semicolon", "؛\u037E"],
  ["-", "dash", "‐‑‒–—―−"],
  ['"', "quotation mark", "“”„‟«»「」″"],
  ["'", "quotation mark", "‘’′´"],
  ["[", "bracket", "【"],
  ["]", "bracket", "】"],
  ["/", "slash", "⁄∕"],
  ["~", "tilde", "〜∼"],
  ["*", "asterisk", "∗"],
  [">", "bracket", "》"],
  ["=>", "arrow", "⇒→"],
  ["!=", "sign", "≠"],
];
const FOREIGN_LETTERS = "аеорсухіАВЕКМНОРСТХοΟ";
const LATIN_LETTERS = "aeopcyxiABEKMHOPCTXoO";
/** The first of each script's ten digits: Arabic, Persian and Devanagari. */
const ZEROS = [0x660, 0x6f0, 0x966];
/** All but printable ASCII, tabs and line ends. */
const UNUSUAL = /[^ -~\t\n\r]/gu;

interface Lookalike {
  readonly character: string;
  readonly index: number;
  /** The ASCII that it passes for. Empty if it is invisible. */
  readonly plain: string;
  readonly name: string;
}

function identify(character: string, neighbours: string): { plain: string; name: string } | undefined {
  const code = character.codePointAt(0)!;
  if (code >= 0xff01 && code <= 0xff5e) return { plain: character.normalize("NFKC"), name: "full-width" };
  if (/[\p{Cf}\p{Cc}]/u.test(character)) return { plain: "", name: "invisible character" };
  if (/\s/.test(character)) return { plain: " ", name: code === 0x3000 ? "full-width space" : "special space" };
  const isApostrophe = character === "’" && /^\p{L}{2}$/u.test(neighbours);
  if (isApostrophe) return undefined;
  const mark = PUNCTUATION.find(([, , characters]) => characters.includes(character));
  if (mark) return { plain: mark[0], name: mark[1] };
  const zero = ZEROS.find((first) => code >= first && code < first + 10);
  if (zero) return { plain: `${code - zero}`, name: "digit" };
  // The rest are letters of their own script, and pass for ASCII only among ASCII.
  if (character === "ー" && /^\w{2}$/.test(neighbours)) return { plain: "-", name: "long-vowel mark" };
  const latin = LATIN_LETTERS[FOREIGN_LETTERS.indexOf(character)];
  if (latin && /[a-z]/i.test(neighbours)) return { plain: latin, name: "Cyrillic or Greek letter" };
}

function identifyAt(text: string, character: string, index: number): Lookalike | undefined {
  const found = identify(character, (text[index - 1] ?? "") + (text[index + character.length] ?? ""));
  return found && { ...found, character, index };
}

/** The first look-alike that `counts`. */
export function lookalikeIn(text: string, counts: (found: Lookalike) => boolean = () => true): Lookalike | undefined {
  for (const { 0: character, index } of text.matchAll(UNUSUAL)) {
    const found = identifyAt(text, character, index);
    if (found && counts(found)) return found;
  }
}

/** The text as it was probably meant. */
export function plainText(text: string): string {
  return text.replace(UNUSUAL, (character, index) => identifyAt(text, character, index)?.plain ?? character);
}

/** A look-alike that is probably a slip. In quoted prose, and among another script's words, punctuation is not. */
export function slipIn(text: string): Lookalike | undefined {
  const unquoted = text.replace(/"[^"]*"/g, '""');
  const isProse = /[^\P{L}a-zA-Z]/u.test(plainText(unquoted));
  return lookalikeIn(unquoted, (found) => !isProse || isHidden(found) || opensQuotation(found));
}

export function isHidden({ plain }: Lookalike): boolean {
  return plain.trim() === "";
}

export function opensQuotation({ name, index }: Lookalike): boolean {
  return index === 0 && name === "quotation mark";
}

/** Names the character and the fix, as in `the full-width "，" (U+FF0C); type ","`. */
export function describeLookalike(found: Lookalike): string {
  const { character, plain, name } = found;
  const code = `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}`;
  if (isHidden(found)) return `the ${name} ${code}; ${plain ? "type an ordinary space, or " : ""}delete it`;
  return `the ${name} "${character}" (${code}); type ${plain === '"' ? `'"'` : `"${plain}"`}`;
}

/** The end of a message about a text that failed, if a look-alike may be why. */
export function lookalikeHint(text: string): string {
  const found = lookalikeIn(text);
  return found ? `; it has ${describeLookalike(found)}` : "";
}

/**
 * The same for a syntax error, which pasted Markdown can cause too. `syntaxOf` gives the part of a line that is
 * structure, and so holds no secret.
 */
export function syntaxHint(text: string, syntaxOf: (line: string) => string): string {
  if (/^\s*```/.test(text)) return "; it begins with Markdown's ``` fence: delete that line and the closing one";
  for (const [i, line] of text.split(/\r\n?|\n/).entries()) {
    const found = lookalikeIn(syntaxOf(line));
    if (found) return `; line ${i + 1} has ${describeLookalike(found)}`;
  }
  return "";
}
