/** The file being loaded, and those that Spring would read with it: its namesakes, imports and profile files. */
import { type Format, readDocuments, type YamlParser } from "../../src/config/text/documents.ts";
import type { Entry } from "../../src/config/text/entry.ts";
import { lookalikeHint, slipIn } from "../../src/config/text/lookalikes.ts";
import { MAVEN_FIX, mavenPlaceholderIn } from "../../src/config/text/maven.ts";
import { Placeholders, type Variables } from "../../src/config/text/placeholders.ts";
import { activeDocuments, activeProfiles, listAt } from "../../src/config/text/profiles.ts";
import type { Logger } from "../../src/util/logger.ts";
import { maskAddress, messageOf, quote, splitNames } from "../../src/util/text.ts";
import { exists, formatOf, readConfigFile } from "./read.ts";

const MAX_FILES = 64;
/** Weakest first, as in Spring. */
const EXTENSIONS = [".yaml", ".yml", ".properties"];
/** `optional:`, a scheme such as `classpath:`, the path, and a format such as `[.yaml]`. */
const LOCATION = /^(optional:)?(?:([a-z][\w*-]+):)?(.*?)(?:\[(\.\w+)\])?$/is;

interface Options {
  readonly parseYaml?: YamlParser;
  readonly encoding?: string;
  readonly springFiles?: boolean;
  readonly variables: Variables;
  readonly log: Logger;
}

interface Document {
  readonly path: string;
  readonly entries: Entry[];
}

function folderOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** One spelling for each file, so that files which import each other are read once. */
function normalized(path: string): string {
  const shorter = path.replace(/(?<=^|\/)\.\/|(?<=^|\/)(?!\.\.?\/)[^/]+\/\.\.\//, "");
  return shorter === path ? path : normalized(shorter);
}

export class FileSet {
  readonly #options: Options;
  /** Weakest first. */
  #documents: Document[] = [];
  readonly #importsDone = new Set<Document>();
  readonly #visited = new Set<string>();
  /** The first file and the imported ones. Each may have profile files. */
  readonly #bases: string[] = [];
  readonly #skipped: string[] = [];
  readonly #encodingDoubts: string[] = [];
  readonly #unreadableVariables = new Set<string>();

  constructor(options: Options) {
    this.#options = options;
  }

  /** Gives the documents of all the files, weakest first. */
  async read(path: string | URL): Promise<{ origin: string; documents: Entry[][] }> {
    const { springFiles, log } = this.#options;
    const { origin, documents } = await this.#parse(path);
    this.#visited.add(normalized(origin));
    this.#bases.push(origin);
    this.#documents.push(...documents);
    try {
      await this.#readNamesakes(origin);
      await this.#readImports((document) => listAt(document.entries, "spring.config.activate.on-profile").length === 0);
      await this.#readImports();
      await this.#readProfileFiles();
    } catch (error) {
      if (springFiles) throw new Error(`Cannot load ${origin}: ${messageOf(error)}`, { cause: error });
      log.warn("Cannot tell which other files Spring would read", { origin, reason: messageOf(error) });
    }
    if (this.#skipped.length > 0) {
      const fix = "give loadConfig the option springFiles: true, or the command line --spring-files";
      log.warn("Spring would also read these files, and they were not read", { origin, files: this.#skipped, fix });
    }
    if (springFiles && this.#unreadableVariables.size > 0) {
      const fix = `--allow-env=${[...this.#unreadableVariables].join(",")}`;
      log.warn("Files were chosen without variables that this process may not read", { origin, fix });
    }
    return { origin, documents: this.#entries() };
  }

  /** Runs a step. A file that is not UTF-8 may be why it fails, so its error says so too. */
  explaining<T>(step: () => T): T {
    try {
      return step();
    } catch (error) {
      if (error instanceof Error) error.message = [error.message, ...this.#encodingDoubts].join("\n  ");
      throw error;
    }
  }

  #entries(): Entry[][] {
    return this.#documents.map(({ entries }) => entries);
  }

  async #parse(path: string | URL, format?: Format): Promise<{ origin: string; documents: Document[] }> {
    const { encoding, parseYaml, log } = this.#options;
    const file = await readConfigFile(path, encoding, format);
    const { origin, doubt } = file;
    if (doubt && !doubt.isOnlyInComments) {
      const fix = "save it as UTF-8, or give loadConfig the option encoding, or the command line --encoding";
      this.#encodingDoubts.push(`${origin}: ${doubt.message}; ${fix}`);
      log.warn("Text outside ASCII may be misread", { origin, reason: doubt.message, fix });
    }
    const documents = this.explaining(() => readDocuments(file.text, { origin, format: file.format, parseYaml }));
    return { origin, documents: documents.map((entries) => ({ path: origin, entries })) };
  }

  /** The documents of a further file. There are none if it is missing, was read already, or is only to be named. */
  async #further(path: string, need: "required" | "optional" | "guessed", format?: Format): Promise<Document[]> {
    if (this.#visited.has(normalized(path))) return [];
    const isThere = await exists(path);
    if (need === "guessed" && isThere === undefined) return [];
    if (need !== "required" && isThere === false) return [];
    if (this.#visited.add(normalized(path)).size > MAX_FILES) throw new Error(`it leads to over ${MAX_FILES} files`);
    if (!this.#options.springFiles) {
      this.#skipped.push(isThere === undefined ? `${path} (if it exists)` : path);
      return [];
    }
    if (isThere === undefined) throw new Error(`run with --allow-read=${folderOf(path) || "."} to look for ${path}`);
    const { documents } = await this.#parse(path, format);
    return documents.map(({ entries }) => ({ path, entries: entries.map((entry) => ({ ...entry, origin: path })) }));
  }

  /** Spring reads `application` in each format that it finds, and the properties file wins. */
  async #readNamesakes(origin: string): Promise<void> {
    const paths = EXTENSIONS.map((extension) => `${folderOf(origin)}application${extension}`);
    if (!paths.includes(origin)) return;
    const documents: Document[] = [];
    for (const path of paths) {
      documents.push(...path === origin ? this.#documents : await this.#further(path, "guessed"));
    }
    this.#documents = documents;
  }

  /** Puts each import just after the document that names it, which it therefore beats. */
  async #readImports(isDue?: (document: Document) => boolean): Promise<void> {
    const { variables } = this.#options;
    for (let i = 0; i < this.#documents.length; i++) {
      const document = this.#documents[i];
      const imports = listAt(document.entries, "spring.config.import");
      if (imports.length === 0 || this.#importsDone.has(document) || isDue?.(document) === false) continue;
      const active = activeDocuments(this.#entries(), variables, this.#unreadableVariables);
      if (!active.includes(document.entries)) continue;
      this.#importsDone.add(document);
      const placeholders = new Placeholders(active.flat(), variables);
      const imported: Document[] = [];
      for (const location of imports.flatMap((entry) => splitNames(placeholders.resolve(entry).split(/[,;]/)))) {
        imported.push(...await this.#import(location, document.path));
      }
      this.#documents.splice(i + 1, 0, ...imported);
    }
  }

  async #import(location: string, importer: string): Promise<Document[]> {
    const [, optional, scheme, name, extension] = LOCATION.exec(location)!;
    const isFile = [undefined, "file", "classpath"].includes(scheme) && !name.includes("*");
    if (!isFile) {
      const fields = { origin: importer, location: maskAddress(location) };
      this.#options.log.warn("Spring would import this, but Dunnart imports only files", fields);
      return [];
    }
    const path = this.#pathOf(scheme, name, importer);
    const isFolder = path.endsWith("/");
    const documents: Document[] = [];
    for (const one of isFolder ? EXTENSIONS.map((it) => `${path}application${it}`) : [path]) {
      const need = optional || isFolder ? "optional" : "required";
      documents.push(...await this.#further(one, need, extension ? formatOf(extension) : undefined));
      if (!this.#bases.includes(one)) this.#bases.push(one);
    }
    return documents;
  }

  /** The class path's root is taken to be the first file's folder. A `file:` path starts from the working directory. */
  #pathOf(scheme: string | undefined, name: string, importer: string): string {
    if (scheme === "classpath") return folderOf(this.#bases[0]) + name.replace(/^\//, "");
    return scheme === "file" || name.startsWith("/") ? name.replace(/^\/\/(?=\/)/, "") : folderOf(importer) + name;
  }

  async #readProfileFiles(): Promise<void> {
    const { variables, log } = this.#options;
    const done = new Set<string>();
    // A profile's file may include further profiles, as it could before Spring Boot 2.4.
    const next = () =>
      activeProfiles(this.#entries(), variables, this.#unreadableVariables).find((it) => !done.has(it));
    for (let profile; (profile = next()) !== undefined;) {
      done.add(profile);
      const problem = problemWithProfile(profile);
      if (problem) {
        log.warn(`The profile ${quote(profile)} is probably not the one meant${problem}`, { origin: this.#bases[0] });
      }
      if (/[/\\\0]/.test(profile)) continue;
      for (const base of this.#bases) {
        const stem = `${base.replace(/\.\w+$/, "")}-${profile}`;
        const own = /\.\w+$/.exec(base)?.[0];
        for (const extension of EXTENSIONS) {
          // Where Deno does not let us look, only the likeliest name is worth a warning.
          const isLikeliest = extension === own && profile !== "default";
          const documents = await this.#further(stem + extension, isLikeliest ? "optional" : "guessed");
          this.#documents.push(...documents.map(withoutChoiceOfProfile));
        }
      }
      await this.#readImports();
    }
  }
}

function problemWithProfile(profile: string): string | undefined {
  if (mavenPlaceholderIn(profile)) return `: Maven has not filled it in; ${MAVEN_FIX}`;
  return slipIn(profile) && lookalikeHint(profile);
}

/** A profile's own file cannot change which profiles are active. */
function withoutChoiceOfProfile({ path, entries }: Document): Document {
  const choices = listAt(entries, "spring.profiles.active");
  return { path, entries: entries.filter((entry) => !choices.includes(entry)) };
}
