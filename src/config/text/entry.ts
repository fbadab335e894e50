import { quote } from "../../util/text.ts";

/** One setting as a file gives it, whatever the format. */
export interface Entry {
  /** The dotted key, with `[0]` for the items of a list. */
  readonly key: string;
  /** The nested keys that it was joined from. */
  readonly parts: readonly string[];
  readonly value: string;
  readonly line?: number;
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

/** A key for a message. With no space after its colon, YAML makes the value part of the key, so that part goes. */
export function showKey(key: string): string {
  return quote(key.replace(/([:=\s])[^]+/, "$1..."));
}
