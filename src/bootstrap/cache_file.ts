/** The file in which a registry's `file` setting keeps the last provider lists and config centre texts. */
import * as z from "zod/mini";
import { recordSchema, storedRecord } from "../metadata/record.ts";
import type { CacheFiles } from "../ports/files.ts";
import type { ProviderRecord } from "../ports/registry.ts";
import type { Logger } from "../util/logger.ts";

const VERSION = 1;
/** Beyond this, the entries that were saved longest ago are left out. */
const MAX_ENTRIES = 2000;
const JAVA_HEADER = "#Dubbo Registry Cache";

const entrySchema = z.object({
  /** Tells the server and estate that the entry came from. */
  source: z.string(),
  key: z.string(),
  savedAt: z.number(),
  providers: z.optional(z.array(recordSchema)),
  text: z.optional(z.string()),
});

const fileSchema = z.object({ v: z.literal(VERSION), entries: z.array(entrySchema) });

type Entry = z.infer<typeof entrySchema>;
type Entries = Map<string, Entry>;

interface Cached {
  readonly providers?: readonly ProviderRecord[];
  readonly text?: string;
}

function idOf(source: string, key: string): string {
  return JSON.stringify([source, key]);
}

/** Undefined for a text that is damaged. The parser's message is not kept, since it may quote a token. */
function parse(text: string | undefined): Entries | undefined {
  try {
    const entries = text === undefined ? [] : fileSchema.parse(JSON.parse(text)).entries;
    return new Map(entries.map((entry) => [idOf(entry.source, entry.key), entry]));
  } catch {
    return undefined;
  }
}

function format(entries: Iterable<Entry>): string {
  const newest = [...entries].sort((a, b) => b.savedAt - a.savedAt).slice(0, MAX_ENTRIES);
  const stored = newest.map((entry) => ({ ...entry, providers: entry.providers?.map(storedRecord) }));
  return `${JSON.stringify({ v: VERSION, entries: stored })}\n`;
}

/** Whether it is the cache of Java Dubbo, which may share our settings, or of a later format. */
function isForeign(text = ""): boolean {
  return text.startsWith(JAVA_HEADER) || Number(/^\{"v":(\d+),/.exec(text)?.[1]) > VERSION;
}

/** Trouble with the file is logged, and never fails anything else. */
export class CacheFile {
  readonly #files: CacheFiles;
  readonly #log: Logger;
  #path: string;
  #entries: Entries = new Map();
  /** What is yet to be written. Undefined removes an entry. */
  #changes = new Map<string, Entry | undefined>();
  #writing: Promise<void> | undefined;
  #warned = false;

  private constructor(path: string, files: CacheFiles, log: Logger) {
    this.#path = path;
    this.#files = files;
    this.#log = log;
  }

  static async load(path: string, files: CacheFiles, log: Logger): Promise<CacheFile> {
    const cache = new CacheFile(path, files, log);
    try {
      let text = await files.read(path);
      if (isForeign(text)) text = await files.read(cache.#path = `${path}.dunnart-v${VERSION}`);
      const entries = parse(text);
      if (entries) cache.#entries = entries;
      else log.warn("The registry's cache file is damaged, and will be written anew", { file: cache.#path });
    } catch (error) {
      log.warn("Cannot read the registry's cache file", { file: cache.#path, error });
    }
    return cache;
  }

  hasProviders(source: string): boolean {
    return [...this.#entries.values()].some((entry) => entry.source === source && entry.providers);
  }

  get(source: string, key: string): Cached | undefined {
    return this.#entries.get(idOf(source, key));
  }

  /** Undefined removes the entry. The file is written in the background. */
  set(source: string, key: string, cached: Cached | undefined): void {
    const id = idOf(source, key);
    if (!cached && !this.#entries.delete(id)) return;
    const entry = cached && { source, key, savedAt: Date.now(), ...cached as Pick<Entry, "providers" | "text"> };
    if (entry) this.#entries.set(id, entry);
    this.#changes.set(id, entry);
    this.#writing ??= this.#write();
  }

  /** Resolves once what was set has been written, or has failed to be. */
  async close(): Promise<void> {
    await this.#writing;
  }

  async #write(): Promise<void> {
    // Changes made together are written together.
    await undefined;
    while (this.#changes.size > 0) {
      const changes = this.#changes;
      this.#changes = new Map();
      try {
        await this.#files.update(this.#path, (text) => this.#merge(text, changes));
        this.#warned = false;
      } catch (error) {
        if (!this.#warned) this.#log.warn("Cannot write the registry's cache file", { file: this.#path, error });
        this.#warned = true;
        // They are tried again with the next change.
        this.#changes = new Map([...changes, ...this.#changes]);
        break;
      }
    }
    this.#writing = undefined;
  }

  /** Other processes' entries stay. Ours are put back if the file has lost them. */
  #merge(text: string | undefined, changes: ReadonlyMap<string, Entry | undefined>): string {
    const entries = (text !== undefined && parse(text)) || new Map(this.#entries);
    for (const [id, entry] of changes) {
      if (entry) entries.set(id, entry);
      else entries.delete(id);
    }
    return format(entries.values());
  }
}
