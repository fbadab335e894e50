/** Tells which of a file's entries are meant for Dubbo, and where each leads. */
import { closest } from "../../util/suggest.ts";
import { type Entry, fold, isIndex, type Segment, segmentsOf } from "./entry.ts";
import { STARTER_KEYS } from "./java.ts";
import { locate, type Place } from "./keys.ts";
import { lookalikeIn, plainText } from "./lookalikes.ts";
import { nearMiss } from "./near_miss.ts";

export interface Setting {
  readonly entry: Entry;
  readonly place: Place;
  /** The key's segments after the root. */
  readonly segments: readonly Segment[];
  /** The real name that one of its names is a typo of. */
  readonly typoOf?: string;
}

export interface Settings {
  readonly settings: Setting[];
  /** Whether the keys are under `dubbo` or `spring.dubbo`, as in a file that Java reads too. */
  readonly isRooted: boolean;
  /** Keys under `spring.dubbo` that are not read, because the file has `dubbo` keys. */
  readonly superseded: string[];
}

function startsWith(segments: readonly Segment[], ...names: string[]): boolean {
  return names.every((name, i) => fold(segments[i]?.text ?? "") === name);
}

/** The entries under `dubbo`. With no such root: those under `spring.dubbo`, or under the name of a section. */
export function settingsAmong(given: readonly Entry[]): Settings {
  const items = nameListItems(given.map(splitInlinePair));
  const hasRoot = items.some(({ segments }) => startsWith(segments, "dubbo"));
  const starters = items.filter(({ segments }) => startsWith(segments, "spring", "dubbo"));
  const settings = hasRoot ? [] : starters.map(({ entry, segments }) => starterSetting(entry, segments.slice(2)));
  for (const { entry, segments } of items) {
    if (segments.length === 0) continue;
    const setting = startsWith(segments, "dubbo")
      ? settingAt(entry, segments.slice(1))
      : mistypedRoot(entry, segments) ?? (hasRoot ? undefined : rootlessSetting(entry, segments));
    if (setting) settings.push(setting);
  }
  const superseded = hasRoot ? starters.map(({ entry }) => entry.key) : [];
  return { settings, isRooted: hasRoot || starters.length > 0, superseded };
}

function settingAt(entry: Entry, segments: readonly Segment[]): Setting {
  const place = locate(segments);
  return { entry, segments, place, typoOf: place.kind === "unknown" ? nearMiss(segments, place) : undefined };
}

function starterSetting(entry: Entry, segments: readonly Segment[]): Setting {
  const renamed = STARTER_KEYS.get(segments.map(({ text }) => fold(text)).join("."));
  return settingAt(entry, renamed ? segmentsOf([renamed]) : segments);
}

function unknownSetting(entry: Entry, segments: readonly Segment[], typoOf?: string): Setting {
  return { entry, segments, typoOf, place: { kind: "unknown", rest: segments, known: () => ({ names: [] }) } };
}

/** A key that is outside `dubbo` only through a typo or a look-alike character. */
function mistypedRoot(entry: Entry, segments: readonly Segment[]): Setting | undefined {
  if (lookalikeIn(entry.key)) {
    const meant = segmentsOf(entry.parts.map(plainText));
    const isOurs = /^dubbo($|[:=\s])/i.test(meant[0]?.text ?? "") || startsWith(meant, "spring", "dubbo");
    if (isOurs && !startsWith(segments, "spring", "dubbo")) return unknownSetting(entry, segments);
  }
  const [{ text: first }, ...rest] = segments;
  const resemblesRoot = first.length < 8 && !/dubbo/i.test(first) && closest(first, ["dubbo"]) !== undefined;
  if (resemblesRoot && rest.length > 0 && locate(rest).kind === "destination") {
    return unknownSetting(entry, segments, "dubbo");
  }
}

/** In a file with no root, a section is another program's unless it has the name of one of ours, or a typo of it. */
function rootlessSetting(entry: Entry, segments: readonly Segment[]): Setting | undefined {
  const setting = settingAt(entry, segments);
  const isSection = (first?: Segment): boolean => first !== undefined && locate([first]).kind === "destination";
  if (setting.place.kind === "destination") return setting;
  if (setting.place.kind === "java") return isSection(segments[0]) ? setting : undefined;
  const isInSection = setting.place.rest.length < segments.length;
  const isTypoOfSection = setting.typoOf !== undefined && segments.length > 1 && isSection({ text: setting.typoOf });
  const isLookalikeOfSection = lookalikeIn(entry.key) && isSection(segmentsOf(entry.parts.map(plainText))[0]);
  return isInSection || isTypoOfSection || isLookalikeOfSection ? setting : undefined;
}

/** A key whose value names its item, where the model has no field for that name. */
const NAMING_KEY = /^(methods\.\d+\.name|(service|reference)s?\.\d+\.interface)$/;

/** In a list of sections, such as `methods[0].name=sayHello`, puts each item's name in the place of its index. */
function nameListItems(entries: readonly Entry[]): { entry: Entry; segments: Segment[] }[] {
  const items = entries.map((entry) => ({ entry, segments: segmentsOf(entry.parts) }));
  const dotted = (segments: Segment[]): string => segments.map(({ text }) => text).join(".");
  const names = new Map<string, string>();
  for (const field of ["name", "id", "interface"]) {
    for (const { entry, segments } of items) {
      const isInListItem = isIndex(segments.at(-2)) && fold(segments.at(-3)?.text ?? "") !== "parameters";
      if (isInListItem && segments.at(-1)!.text === field) names.set(dotted(segments.slice(0, -1)), entry.value.trim());
    }
  }
  if (names.size === 0) return items;
  return items.map(({ entry, segments }) => {
    const named = segments.map((segment, at) => {
      const name = isIndex(segment) ? names.get(dotted(segments.slice(0, at + 1))) : undefined;
      return name ? { text: name, bracketed: true } : segment;
    });
    const onlyNames = isIndex(segments.at(-2)) && NAMING_KEY.test(dotted(segments.slice(-3)));
    return onlyNames ? { entry: { ...entry, value: "" }, segments: named.slice(0, -1) } : { entry, segments: named };
  });
}

/** Unquoted in YAML, Java's `parameters: [{a:b}]` is a list of maps whose one key is `a:b`. */
function splitInlinePair(entry: Entry): Entry {
  const { key, parts, value } = entry;
  const pair = value === "" && parts.at(-3)?.endsWith("parameters") && /^([^:]+):([^]*)$/.exec(parts.at(-1)!);
  if (!pair) return entry;
  return { ...entry, key: key.slice(0, -pair[2].length - 1), parts: [...parts.slice(0, -1), pair[1]], value: pair[2] };
}
