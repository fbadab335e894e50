/** Names from Java as TypeScript source. They are someone else's text, and never become code. */

/** Words that cannot name a type or a constant, and the names that generated code itself uses. */
const RESERVED =
  `abstract accessor any arguments as asserts async await bigint boolean break case catch class const continue debugger
  declare default delete do else enum eval export extends false finally for function globalThis if implements import in
  infer instanceof interface intrinsic is keyof let module namespace never new null number object of out package private
  protected public readonly require exports return satisfies static string super switch symbol this throw true try type typeof
  undefined unique unknown using var void while with yield Array Date Error Infinity Map NaN Object Promise Record Set Symbol
  Uint8Array defineService java JavaClass JavaType JavaValue self`.split(/\s+/);

/** Letters outside the basic plane are left out, since compilers differ on them. */
const NOT_IN_IDENTIFIER = /[^\p{L}\p{Nd}_$]|[\u{10000}-\u{10ffff}\p{Pattern_Syntax}\p{DI}](?<!\$)/gu;

export function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

function identifier(text: string): string {
  return text.replace(NOT_IN_IDENTIFIER, "_").replace(/^(?=\p{Nd}|$)/u, "_");
}

/** Takes the name, or else the first numbered one that is free. */
export function unusedName(name: string, taken: Pick<Set<string>, "has" | "add">): string {
  let unused = name;
  for (let i = 2; taken.has(unused); i++) unused = `${name}${i}`;
  taken.add(unused);
  return unused;
}

/** The names of one generated module. */
export class Names<Item> {
  readonly #names = new Map<Item, string>();
  readonly #taken = new Set(RESERVED);

  /** Each item gets its simple name. Items that clash all take on their outer classes and packages until none does. */
  constructor(items: readonly Item[], classNameOf: (item: Item) => string) {
    const parts = new Map(items.map((item) => [item, classNameOf(item).split(/[.$]/).filter(Boolean)]));
    let unnamed = items;
    for (let length = 1; unnamed.length > 0; length++) {
      const wanted = unnamed.map((item) => {
        const words = parts.get(item)!.slice(-length);
        return identifier((length === 1 ? words : words.map(capitalized)).join(""));
      });
      const counts = new Map<string, number>();
      for (const name of wanted) counts.set(name, (counts.get(name) ?? 0) + 1);
      unnamed = unnamed.filter((item, i) => {
        const clashes = counts.get(wanted[i])! > 1 || this.#taken.has(wanted[i]);
        if (clashes && length < parts.get(item)!.length) return true;
        this.#names.set(item, unusedName(wanted[i], this.#taken));
      });
    }
  }

  of(item: Item): string {
    return this.#names.get(item)!;
  }

  /** Gives names for use inside one function, which hide none of the module's. */
  scope(): (wanted: string) => string {
    const own = new Set<string>();
    const taken = {
      has: (name: string) => own.has(name) || (name !== "self" && this.#taken.has(name)),
      add: (name: string) => own.add(name),
    };
    return (wanted) => unusedName(identifier(wanted), taken);
  }
}

function escapeUnits(text: string): string {
  return text.split("").map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`).join("");
}

export function stringLiteral(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} -~]|["\\\p{DI}]/gu, escapeUnits)}"`;
}

export function propertyKey(name: string): string {
  return identifier(name) === name ? name : stringLiteral(name);
}

/** Nothing is left that could end a comment, or make it a directive to a tool. */
export function commentText(text: string): string {
  return text.replace(/[^\p{L}\p{N} _$.,:;'"()<>[\]-]|\p{DI}/gu, escapeUnits);
}
