/** Finds the class files in a jar or a folder. */
import type { Buffer } from "node:buffer";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { quote } from "../../util.ts";
import { BadInput } from "./bytes.ts";
import { readZip, type ZipEntry } from "./zip.ts";

const MIB = 2 ** 20;
const MAX_JAR = 512 * MIB;
/** Of one jar with the jars inside it. */
const MAX_UNPACKED = 1024 * MIB;
const MAX_CLASS = 8 * MIB;
const MAX_FILES = 200_000;

/** Where Spring Boot and a war keep the application's classes, and its libraries. */
const APPLICATION_CLASSES = /^(?:BOOT|WEB)-INF\/classes\//;
const LIBRARY = /^(?:BOOT|WEB)-INF\/lib\/[^/]+\.jar$/;
const VERSIONED = /^META-INF\/versions\/(\d+)\//;

/** One jar or folder of classes. */
export interface Root {
  /** Its path, for messages. */
  readonly label: string;
  /** A library is only searched for classes that something else names. */
  readonly isLibrary: boolean;
  /** By class name. */
  readonly files: ReadonlyMap<string, ZipEntry>;
}

export function cannotRead(label: string, error: unknown): unknown {
  return error instanceof BadInput ? new BadInput(`Cannot read ${quote(label)}: ${error.message}`) : error;
}

function checkSize(size: number, limit: number, what: string): void {
  if (size > limit) throw new BadInput(`${what} ${Math.ceil(size / MIB)} MiB, and the limit is ${limit / MIB} MiB`);
}

/** In a multi-release jar the version for the latest Java wins. */
function classFiles(entries: readonly ZipEntry[]): Map<string, ZipEntry> {
  const release = ({ name }: ZipEntry): number => Number(VERSIONED.exec(name)?.[1] ?? 0);
  const files = new Map<string, ZipEntry>();
  for (const entry of entries.filter(({ name }) => name.endsWith(".class")).sort((a, b) => release(a) - release(b))) {
    checkSize(entry.size, MAX_CLASS, `${quote(entry.name)} is too large for a class: it unpacks to`);
    const path = entry.name.replace(APPLICATION_CLASSES, "").replace(VERSIONED, "");
    // macOS leaves a `._Name.class` beside each file that it packs.
    const isClass = !/(^|\/)\./.test(path) && !path.startsWith("META-INF/");
    if (isClass) files.set(path.slice(0, -".class".length).replaceAll("/", "."), entry);
  }
  return files;
}

async function jarRoots(label: string, data: Buffer, isLibrary: boolean): Promise<Root[]> {
  let unpacked = 0;
  async function open(data: Buffer): Promise<ZipEntry[]> {
    const entries = await readZip(data);
    for (const { size } of entries) unpacked += size;
    checkSize(unpacked, MAX_UNPACKED, "it may be a zip bomb: it unpacks to at least");
    return entries;
  }
  const entries = await open(data);
  const libraries = entries.filter(({ name }) => LIBRARY.test(name));
  const application = entries.filter(({ name }) => APPLICATION_CLASSES.test(name));
  // The other classes of a fat jar only launch it.
  const isFat = libraries.length > 0 || application.length > 0;
  const roots = [{ label, isLibrary, files: classFiles(isFat ? application : entries) }];
  for (const { name, size, read } of libraries) {
    checkSize(size, MAX_JAR / 2, `${quote(name)} in it unpacks to`);
    try {
      roots.push({ label: `${label}!/${name}`, isLibrary: true, files: classFiles(await open(read())) });
    } catch (error) {
      throw error instanceof BadInput ? new BadInput(`in ${quote(name)}, ${error.message}`) : error;
    }
  }
  return roots;
}

/** Links to folders are not followed. */
function filesIn(folder: string): ZipEntry[] {
  const files: ZipEntry[] = [];
  const folders = [""];
  for (const prefix of folders) {
    for (const entry of readdirSync(join(folder, prefix), { withFileTypes: true })) {
      const name = prefix + entry.name;
      const path = join(folder, name);
      if (entry.isDirectory()) folders.push(`${name}/`);
      else if (/\.(class|jar)$/.test(name)) {
        files.push({
          name,
          size: statSync(path).size,
          read: () => readFileSync(path),
        });
      }
    }
    if (files.length + folders.length > MAX_FILES) throw new BadInput(`it holds more than ${MAX_FILES} files`);
  }
  return files.sort((a, b) => a.name < b.name ? -1 : 1);
}

/** A jar, a folder of classes, or a folder of jars. Throws `BadInput`, or the file system's error. */
export async function openRoots(path: string, isLibrary: boolean): Promise<Root[]> {
  const roots: Root[] = [];
  let jars: ZipEntry[];
  try {
    const stat = statSync(path);
    if (!stat.isDirectory()) {
      if (!stat.isFile()) throw new BadInput("it is neither a file nor a folder");
      checkSize(stat.size, MAX_JAR, "it is");
      return await jarRoots(path, readFileSync(path), isLibrary);
    }
    const files = filesIn(path);
    jars = files.filter(({ name }) => name.endsWith(".jar"));
    roots.push({ label: path, isLibrary, files: classFiles(files) });
  } catch (error) {
    throw cannotRead(path, error);
  }
  // Jars that lie among classes are their libraries.
  const hasClasses = roots[0].files.size > 0;
  for (const { name } of jars) roots.push(...await openRoots(join(path, name), isLibrary || hasClasses));
  return roots;
}
