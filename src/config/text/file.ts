import type { Logger } from "../../util/logger.ts";
import { closest } from "../../util/suggest.ts";
import { isSecret, messageOf } from "../../util/text.ts";
import type { ConfigData } from "../options.ts";
import { DataBuilder } from "./builder.ts";
import { type Format, readDocuments } from "./documents.ts";
import { type Entry, fold, isIndex, type Segment, segmentsOf, showKey } from "./entry.ts";
import { locate, type Place, type Target, type Unknown } from "./keys.ts";
import { Placeholders, type Variables } from "./placeholders.ts";
import { activeEntries } from "./profiles.ts";

export interface FileOptions {
  /** Names the text in messages. */
  readonly origin: string;
  /** Detected when not given. */
  readonly format?: Format;
  readonly log: Logger;
  /** For placeholders and profiles. Without it they see only the text's own keys. */
  readonly variables?: Variables;
  readonly parseYaml?: (text: string) => unknown;
}

interface Setting {
  readonly entry: Entry;
  readonly place: Place;
}

/** A parsed file. Its keys are known before its values, since the environment needs the one and may replace the other. */
export class ConfigFile {
  /** Real Dubbo keys that have no meaning here. Complete after `bind`. */
  readonly ignored: string[] = [];
  readonly placeholders: Placeholders;
  readonly #options: FileOptions;
  readonly #settings: Setting[];
  readonly #unreadable = new Set<string>();

  constructor(text: string, options: FileOptions) {
    this.#options = options;
    try {
      const documents = readDocuments(text, options.format, options.parseYaml);
      const entries = activeEntries(documents, options.variables, this.#unreadable);
      this.placeholders = new Placeholders(entries, options.variables);
      this.#settings = settingsAmong(entries.map(splitInlinePair));
    } catch (error) {
      throw new SyntaxError(`Cannot load ${options.origin}: ${messageOf(error)}`);
    }
  }

  get targets(): Target[] {
    return this.#settings.map(({ place }) => place).filter((place) => place.kind === "target");
  }

  /** `replaced` tells which values a stronger source gives, so that their placeholders may go unresolved. */
  bind(replaced: (target: Target) => boolean = () => false): ConfigData {
    const { origin, log } = this.#options;
    const builder = new DataBuilder(origin);
    const attempt = ({ key, line }: Entry, step: () => void): void =>
      builder.attempt(`${showKey(key)}${line ? ` (line ${line})` : ""}`, step);
    for (const { entry, place } of this.#settings) {
      if (place.kind === "target") attempt(entry, () => this.#bindValue(builder, entry, place, replaced));
    }
    for (const { entry, place } of this.#settings) {
      // A key of the user's own is no mistake if a placeholder draws on it.
      if (place.kind === "target" || this.placeholders.used.has(entry.key)) continue;
      if (place.kind === "java") this.ignored.push(entry.key.replace(/\[\d+\]$/, ""));
      else attempt(entry, () => refuse(entry, place));
    }
    const data = builder.finish();
    const unreadable = [...new Set([...this.#unreadable, ...this.placeholders.unreadable])];
    if (unreadable.length > 0) {
      const fix = `--allow-env=${unreadable.join(",")}`;
      log.warn("Defaults were used in place of variables that this process may not read", { origin, fix });
    }
    if (this.#settings.length === 0) log.warn("The configuration has no Dubbo settings", { origin });
    return data;
  }

  #bindValue(builder: DataBuilder, entry: Entry, target: Target, replaced: (target: Target) => boolean): void {
    const { node, path } = target;
    if (entry.emptySection && node.kind !== "field") return void builder.open(path);
    if (entry.respelled && node.kind === "field" && node.types.has("string")) {
      throw new Error("the parseYaml option made a number or date of this text; put quotes around it");
    }
    let text: string;
    try {
      text = this.placeholders.resolve(entry);
    } catch (error) {
      if (replaced(target)) return;
      throw error;
    }
    builder.set(target, text, isSecret(entry.value));
  }
}

/** The entries that are meant for Dubbo: those under `dubbo`, or with no such root, those under a section's name. */
function settingsAmong(entries: Entry[]): Setting[] {
  const keys = entries.map(({ parts }) => segmentsOf(parts));
  nameListItems(entries, keys);
  const isRoot = (segments: Segment[]): boolean => fold(segments[0]?.text ?? "") === "dubbo";
  const rooted = keys.some(isRoot);
  return entries.flatMap((entry, i): Setting[] => {
    const segments = keys[i];
    if (segments.length === 0) return [];
    if (isRoot(segments)) return [{ entry, place: locate(segments.slice(1)) }];
    const [{ text: first }, ...rest] = segments;
    const sensible = (guess: Segment[]): boolean => rest.length > 0 && locate(guess).kind === "target";
    if (first.length < 8 && !/dubbo/i.test(first) && closest(first, ["dubbo"]) && sensible(rest)) {
      return [{ entry, place: { kind: "unknown", rest: segments, known: () => ({ names: [], likely: "dubbo" }) } }];
    }
    if (rooted) return [];
    const place = locate(segments);
    if (place.kind === "java") return locate([segments[0]]).kind === "target" ? [{ entry, place }] : [];
    if (place.kind === "target" || place.rest.length < segments.length) return [{ entry, place }];
    // Another program's section, unless it is one letter or two from ours and reads like it.
    const { likely, names } = place.known();
    const typo = likely && names.includes(likely) && sensible([{ text: likely }, ...rest]);
    return typo ? [{ entry, place }] : [];
  });
}

/** In a list of sections, such as `methods[0].name=sayHello`, puts each item's name in the place of its index. */
function nameListItems(entries: Entry[], keys: Segment[][]): void {
  const prefix = (segments: Segment[], end: number): string => segments.slice(0, end).map(({ text }) => text).join(".");
  const names = new Map<string, string>();
  for (const field of ["name", "id", "interface"]) {
    keys.forEach((segments, i) => {
      const listed = isIndex(segments.at(-2)) && fold(segments.at(-3)?.text ?? "") !== "parameters";
      if (!listed || segments.at(-1)!.text !== field) return;
      names.set(prefix(segments, -1), entries[i].value.trim());
    });
  }
  if (names.size === 0) return;
  keys.forEach((segments, i) => {
    const naming = /^(methods\.\d+\.name|(service|reference)s?\.\d+\.interface)$/;
    const end = naming.test(prefix(segments.slice(-3), 3)) && isIndex(segments.at(-2)) ? -1 : undefined;
    keys[i] = segments.slice(0, end).map((segment, at) => {
      const name = isIndex(segment) ? names.get(prefix(segments, at + 1)) : undefined;
      return name ? { text: name, bracketed: true } : segment;
    });
    // Where the model has no field for the name, its entry is left to set nothing.
    if (end) entries[i] = { ...entries[i], value: "" };
  });
}

/** Unquoted in YAML, Java's `parameters: [{a:b}]` is a list of maps whose one key is `a:b`. */
function splitInlinePair(entry: Entry): Entry {
  const { parts, value } = entry;
  const pair = value === "" && parts.at(-3)?.endsWith("parameters") && /^([^:]+):([^]*)$/.exec(parts.at(-1)!);
  if (!pair) return entry;
  return { key: entry.key.slice(0, -pair[2].length - 1), parts: [...parts.slice(0, -1), pair[1]], value: pair[2] };
}

function refuse(entry: Entry, place: Unknown): never {
  if (/[:=]/.test(entry.key) && entry.line === undefined) {
    throw new Error('unknown key; YAML needs a space after each colon, as in "key: value"');
  }
  const { names, likely } = place.known();
  throw new Error(
    `unknown key${likely ? `; did you mean "${likely}"?` : names.length ? `; known there: ${names.join(", ")}` : ""}`,
  );
}

/** The one warning about a source's keys that Dubbo has and Dunnart does not. */
export function warnOfIgnored(log: Logger, origin: string, keys: readonly string[]): void {
  if (keys.length > 0) log.warn("These Dubbo settings have no meaning here", { origin, keys: [...new Set(keys)] });
}
