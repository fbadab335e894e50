import type { Logger } from "../../util/logger.ts";
import { isSecret, messageOf } from "../../util/text.ts";
import type { ConfigData } from "../options.ts";
import { configSchema } from "../schema.ts";
import { isSecretAt } from "../setting.ts";
import { DataBuilder } from "./builder.ts";
import { doubtOnSpring } from "./doubts.ts";
import { type Entry, labelOf, shortKey } from "./entry.ts";
import { effectOfIgnoring } from "./java.ts";
import type { Destination } from "./keys.ts";
import { describeLookalike, lookalikeIn, slipIn } from "./lookalikes.ts";
import { mavenPlaceholderIn } from "./maven.ts";
import { adviceOnKey } from "./near_miss.ts";
import { Placeholders, type Variables } from "./placeholders.ts";
import { activeEntries } from "./profiles.ts";
import { type Setting, type Settings, settingsAmong } from "./roots.ts";

export interface FileOptions {
  /** Names the file in messages. */
  readonly origin: string;
  readonly log: Logger;
  /** For placeholders and profiles. Without it they see only the file's own keys. */
  readonly variables?: Variables;
}

/** A parsed file. `targets` is known before `bind`, because variables find their ids in it and may replace its values. */
export class ConfigFile {
  /** Keys that Java acts on and Dunnart does not. Complete after `bind`. */
  readonly ignored: string[] = [];
  readonly placeholders: Placeholders;
  readonly #options: FileOptions;
  readonly #found: Settings;
  readonly #builder: DataBuilder;
  readonly #unreadable = new Set<string>();

  constructor(documents: Entry[][], options: FileOptions) {
    this.#options = options;
    this.#builder = new DataBuilder(options.origin);
    try {
      const entries = activeEntries(documents, options.variables, this.#unreadable);
      this.placeholders = new Placeholders(entries, options.variables);
      this.#found = settingsAmong(entries);
      checkIndentation(entries, this.#found.settings);
    } catch (error) {
      throw new SyntaxError(`Cannot load ${options.origin}: ${messageOf(error)}`);
    }
  }

  get targets(): Destination[] {
    return this.#found.settings.map(({ place }) => place).filter((place) => place.kind === "destination");
  }

  /** `isReplaced` tells which values a stronger source gives, so that their placeholders may go unresolved. */
  bind(isReplaced: (target: Destination) => boolean = () => false): ConfigData {
    const { origin, log } = this.#options;
    const { settings, superseded } = this.#found;
    // These go first, so that the same name under `parameters` wins.
    const passedOn = settings.filter((setting) => this.#passOn(setting));
    const rank = ({ place }: Setting): number => place.kind === "destination" && place.isLegacy ? 0 : 1;
    for (const { entry, place } of [...settings].sort((a, b) => rank(a) - rank(b))) {
      if (place.kind !== "destination") continue;
      this.#builder.attempt(labelOf(entry), () => this.#bindValue(entry, place, isReplaced));
    }
    const isHandled = new Set(passedOn);
    const ownKeys = settings.filter((setting) => !isHandled.has(setting)).flatMap((setting) => this.#sortOut(setting));
    const data = this.#builder.finish();

    this.#builder.warn(log);
    const published = passedOn.filter(({ place }) => place.kind === "java" && place.isPublished).map(({ entry }) =>
      entry.key
    );
    if (published.length > 0) {
      log.warn("These settings are published for Java consumers; Dunnart's do not act on them", {
        origin,
        keys: published,
      });
    }
    if (ownKeys.length > 0) log.warn("These keys are not settings, and have no effect", { origin, keys: ownKeys });
    if (superseded.length > 0) {
      log.warn("Keys under spring.dubbo are not read beside keys under dubbo; move them", { origin, keys: superseded });
    }
    const unreadable = [...new Set([...this.#unreadable, ...this.placeholders.unreadable])];
    if (unreadable.length > 0) {
      const fix = `--allow-env=${unreadable.join(",")}`;
      log.warn("Defaults were used in place of variables that this process may not read", { origin, fix });
    }
    if (settings.length === 0) log.warn("The configuration has no Dubbo settings", { origin });
    return data;
  }

  #bindValue(entry: Entry, target: Destination, isReplaced: (target: Destination) => boolean): void {
    const { node, path } = target;
    const slip = path.map(slipIn).find(Boolean);
    if (slip) throw new Error(`the key has ${describeLookalike(slip)}`);
    if (entry.emptySection && node.kind !== "field") return void this.#builder.open(path);
    if (entry.respelled && node.kind === "field" && node.types.has("string")) {
      throw new Error("the parseYaml option made a number or date of this text; put quotes around it");
    }
    let text: string;
    try {
      text = this.placeholders.resolve(entry);
    } catch (error) {
      if (isReplaced(target)) return;
      throw error;
    }
    if (mavenPlaceholderIn(text) && isReplaced(target)) return;
    const drawsOnSecret = entry.value.includes("${") && isSecret(entry.value);
    const secret = drawsOnSecret || isSecretAt(configSchema, path);
    this.#builder.set(target, text, secret);
    this.#builder.doubt(badIndentationOf(entry));
    if (this.#found.isRooted && node.kind === "field") this.#builder.doubt(doubtOnSpring(entry, node, secret));
  }

  /** Makes a parameter of a Java key that works as one. If its value cannot be had, it stays a key that we ignore. */
  #passOn({ entry, place }: Setting): boolean {
    if (place.kind !== "java" || !place.parameter || entry.value.trim() === "") return false;
    try {
      this.#builder.set(place.parameter, this.placeholders.resolve(entry), false);
      return true;
    } catch {
      return false;
    }
  }

  /** Deals with a key that sets nothing. Gives its line of the warning, if it is the team's own. */
  #sortOut({ entry, place, segments, typoOf }: Setting): string[] {
    if (place.kind === "destination" || this.placeholders.used.has(entry.key)) return [];
    if (place.kind === "java") {
      this.ignored.push(entry.key.replace(/\[\d+\]$/, ""));
      return [];
    }
    const problem = problemWithKey(entry, typoOf);
    if (problem) this.#builder.refuse(labelOf(entry), `unknown key${problem}`);
    const advice = adviceOnKey(segments, place);
    return [shortKey(entry.key) + (advice ? ` (${advice})` : "")];
  }
}

function endsName(character: string): boolean {
  return character === "." || character === ":" || character === "=";
}

function problemWithKey({ key, line }: Entry, typoOf: string | undefined): string | undefined {
  const slip = slipIn(key) ?? lookalikeIn(key, ({ plain }) => endsName(plain));
  if (slip) return `; it has ${describeLookalike(slip)}`;
  const isYaml = line === undefined;
  if (isYaml && /[:=]/.test(key)) return '; YAML needs a space after each colon, as in "key: value"';
  return typoOf && `; did you mean "${typoOf}"?`;
}

/** YAML does not take a special space for indentation, so it moves such a line out of its section without an error. */
function badIndentationOf({ parts, line }: Entry): string | undefined {
  const isYaml = line === undefined;
  const space = isYaml && parts.map((part) => /^\s/.test(part) ? lookalikeIn(part[0]) : undefined).find(Boolean);
  return space ? `it is indented with ${describeLookalike(space)}` : undefined;
}

/** Refuses such a line in or just after our section, unless it still leads to a field. */
function checkIndentation(entries: readonly Entry[], settings: readonly Setting[]): void {
  const places = new Map(settings.map(({ entry, place }) => [entry.key, place]));
  entries.forEach((entry, i) => {
    const place = places.get(entry.key);
    const isField = place?.kind === "destination" && place.node.kind === "field";
    const isNearOurs = place !== undefined || places.has(entries[i - 1]?.key);
    const problem = isNearOurs && !isField && badIndentationOf(entry);
    if (problem) throw new SyntaxError(`${labelOf(entry)}: ${problem}`);
  });
}

/** The one warning about a source's keys that Dubbo has and Dunnart does not. */
export function warnOfIgnored(log: Logger, origin: string, ignored: readonly string[]): void {
  const keys = [...new Set(ignored)];
  if (keys.length === 0) return;
  const effects = [...new Set(keys.flatMap((key) => effectOfIgnoring(key) ?? []))];
  log.warn("Java Dubbo acts on these settings, and Dunnart does not", { origin, keys, ...effects[0] && { effects } });
}
