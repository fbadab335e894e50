import { quote } from "../../util/text.ts";

/** One setting as a file gives it, whatever the format. */
export interface Entry {
  /** The dotted key, with `[0]` for the items of a list. */
  readonly key: string;
  /** The nested keys that it was joined from. */
  readonly parts: readonly string[];
  readonly value: string;
  /** Only a properties file gives it. */
  readonly line?: number;
  /** The file that it is from, if that is not the one being loaded. */
  readonly origin?: string;
  /** What Spring makes of the value, if that is another text. */
  readonly springValue?: string;
  /** The value is `{}`, which asks for a section with its defaults. */
  readonly emptySection?: boolean;
  /** Someone else's parser made a number of the value, and its spelling is lost. */
  readonly respelled?: boolean;
}

export const MAX_KEY = 1000;

/** One name in a key. */
export interface Segment {
  readonly text: string;
  /** It stood in brackets, so it is a whole name or a list index. */
  readonly bracketed?: boolean;
  /** A nested key ends here. */
  readonly last?: boolean;
}

export function segmentsOf(parts: readonly string[]): Segment[] {
  return parts.flatMap((part) =>
    [...part.matchAll(/\[([^[\]]*)\]|[^.[]+|\[/g)].map((match, i, all) => ({
      text: (match[1] ?? match[0]).trim(),
      bracketed: match[1] !== undefined,
      last: i === all.length - 1,
    }))
  );
}

export function isIndex(segment: Segment | undefined): boolean {
  return segment?.bracketed === true && /^\d{1,9}$/.test(segment.text);
}

/** What kebab, camel and snake case have in common. */
export function fold(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "");
}

export function kebab(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** A key for a message. A missing space or a look-alike colon joins the value to it, so all after the colon is cut. */
export function shortKey(key: string): string {
  return key.replace(/([:=：＝∶꞉︰﹕]|(?<=[^\s.])\s)[^]+/, "$1...");
}

/** An entry's key and place, for a message. */
export function labelOf({ key, line, origin }: Entry): string {
  const place = [origin, line && `line ${line}`].filter(Boolean).join(", ");
  return quote(shortKey(key)) + (place && ` (${place})`);
}

const FLAG_WORDS: ReadonlyMap<string, boolean> = new Map([
  ...["true", "yes", "on"].map((word) => [word, true] as const),
  ...["false", "no", "off"].map((word) => [word, false] as const),
]);

/** What a word such as `yes` or `Off` means to Spring and to YAML 1.1. Undefined for any other text. */
export function flagOf(text: string): boolean | undefined {
  return FLAG_WORDS.get(text.toLowerCase());
}
