import { quote } from "../../util.ts";
import { type Classes, type ClassInfo, isJdk } from "../api/model.ts";
import { BadInput } from "./bytes.ts";
import { readClass } from "./class_file.ts";
import { cannotRead, type Root } from "./roots.ts";

/** Annotations are inherited from at most this many outer classes. */
const MAX_NESTING = 8;

/** Where the annotations that cover a class are: on its outer classes, innermost first, and on its package. */
function scopesOf(className: string): string[] {
  const dot = className.lastIndexOf(".") + 1;
  const [folder, parts] = [className.slice(0, dot), className.slice(dot).split("$")];
  if (parts[0] === "package-info" && parts.length === 1) return [];
  const outer = parts.slice(0, -1).slice(0, MAX_NESTING).map((_, i) => folder + parts.slice(0, i + 1).join("$"));
  return [...outer.reverse(), `${folder}package-info`];
}

/** The classes of some jars and folders. As in Java, the first that has a class wins. Each is read on first use. */
export class ClassPath implements Classes {
  readonly source = "jar";

  readonly #roots: readonly Root[];
  readonly #read = new Map<string, ClassInfo | undefined>();
  readonly #subtypes = new Map<Root, Map<string, ClassInfo[]>>();

  constructor(roots: readonly Root[]) {
    this.#roots = roots;
  }

  /** The name of every class, those of libraries included. */
  names(): string[] {
    return [...new Set(this.#roots.flatMap(({ files }) => [...files.keys()]))].sort();
  }

  /** Every class that is not in a library, in order of name. */
  own(): ClassInfo[] {
    const names = this.#roots.flatMap(({ isLibrary, files }) => isLibrary ? [] : [...files.keys()]);
    return [...new Set(names)].sort().flatMap((name) => this.find(name) ?? []);
  }

  find(name: string): ClassInfo | undefined {
    if (!this.#read.has(name)) this.#read.set(name, name.startsWith("java.") ? undefined : this.#load(name));
    return this.#read.get(name);
  }

  /** Of the libraries, only the one that holds the class is searched. */
  subtypesOf(name: string): ClassInfo[] {
    if (isJdk(name)) return [];
    const roots = this.#roots.filter(({ isLibrary, files }) => !isLibrary || files.has(name));
    const found = new Set(roots.flatMap((root) => this.#subtypesIn(root).get(name) ?? []));
    return [...found].sort((a, b) => a.name < b.name ? -1 : 1);
  }

  #subtypesIn(root: Root): Map<string, ClassInfo[]> {
    let index = this.#subtypes.get(root);
    if (index) return index;
    this.#subtypes.set(root, index = new Map());
    for (const info of [...root.files.keys()].flatMap((name) => this.find(name) ?? [])) {
      for (const { name } of [...info.superclass ? [info.superclass] : [], ...info.interfaces]) {
        if (!index.has(name)) index.set(name, []);
        index.get(name)!.push(info);
      }
    }
    return index;
  }

  #load(name: string): ClassInfo | undefined {
    const root = this.#roots.find(({ files }) => files.has(name));
    if (!root) return undefined;
    const around = scopesOf(name).flatMap((scope) => this.find(scope)?.annotations ?? []);
    const file = root.files.get(name)!;
    let data: Uint8Array | undefined;
    try {
      const info = readClass(data = file.read(), around);
      // Java would not find a class under another's name either.
      return info.name === name ? info : undefined;
    } catch (error) {
      const isInClass = data !== undefined && error instanceof BadInput;
      throw cannotRead(
        root.label,
        isInClass ? new BadInput(`${quote(file.name)} is corrupt: ${error.message}`) : error,
      );
    }
  }
}
