/** The document's named schemas. */

export type Json = Record<string, unknown>;
export type Side = "input" | "output";

const ROOT = "#";
const DEFINITION = /^#\/\$defs\/[^/]+/;
/** What zod and the `java` types call a definition that its author has not named. */
const MADE_UP_NAME = /^(__schema|type)\d+$/;

export function refTo(name: string): { $ref: string } {
  return { $ref: `#/components/schemas/${name}` };
}

/** A copy of a schema, with `change` applied to each of its references. */
function mapRefs(schema: Json, change: (ref: string) => string): Json {
  return JSON.parse(
    JSON.stringify(schema),
    (key, value) => key === "$ref" && typeof value === "string" ? change(value) : value,
  );
}

/** The definition that a reference points into, or undefined if it points out of its own schema. */
function targetOf(ref: string): string | undefined {
  return DEFINITION.exec(ref)?.[0] ?? (ref.startsWith(ROOT) && !ref.startsWith("#/components/") ? ROOT : undefined);
}

/** `Order`, then `OrderInput`, `OrderInput2` and so on. */
function nthName(wanted: string, side: Side, attempt: number): string {
  const name = wanted.replace(/[^\w.-]/g, "_");
  return attempt === 0 ? name : `${name}${side === "input" ? "Input" : "Output"}${attempt === 1 ? "" : attempt}`;
}

export class Components {
  /** A name with no schema is reserved. */
  readonly #schemas = new Map<string, Json | undefined>();

  /** Takes a name that no other schema will get, for `define` to fill later. */
  reserve(wanted: string, side: Side): string {
    let attempt = 0;
    while (this.#schemas.has(nthName(wanted, side, attempt))) attempt++;
    const name = nthName(wanted, side, attempt);
    this.#schemas.set(name, undefined);
    return name;
  }

  define(name: string, schema: Json): Json {
    this.#schemas.set(name, schema);
    return refTo(name);
  }

  /**
   * Makes a standalone JSON Schema fit to be embedded: its `$defs` move here, and so does its root if it refers to
   * itself. Equal definitions of one name are stored once. `hint` names those that have no name.
   */
  adopt({ $schema: _dialect, $defs = {}, ...root }: Json, side: Side, hint: string): Json {
    const define = (name: string | undefined, schema: Json) => {
      const title = typeof schema.title === "string" ? schema.title : undefined;
      return { schema, wanted: name && !MADE_UP_NAME.test(name) ? name : (title ?? hint), attempt: 0, name: "" };
    };
    const definitions = new Map(
      Object.entries($defs as Record<string, Json>).map(([name, schema]) => [
        `#/$defs/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`,
        define(name, schema),
      ]),
    );
    mapRefs({ root, $defs }, (ref) => {
      if (targetOf(ref) === ROOT) definitions.set(ROOT, define(undefined, root));
      return ref;
    });
    const relinked = (schema: Json): Json =>
      mapRefs(schema, (ref) => {
        const target = targetOf(ref) ?? "";
        const name = definitions.get(target)?.name;
        return name === undefined ? ref : refTo(name).$ref + ref.slice(target.length);
      });

    // A new name changes each definition that refers to it, which may then clash in its turn.
    const all = [...definitions.values()];
    while (true) {
      for (const it of all) it.name = nthName(it.wanted, side, it.attempt);
      const clash = all.find(
        ({ name, schema }, i) =>
          all.findIndex((other) => other.name === name) < i || this.#holdsAnother(name, relinked(schema)),
      );
      if (!clash) break;
      clash.attempt++;
    }
    for (const { name, schema } of all) this.define(name, relinked(schema));
    return relinked(definitions.has(ROOT) ? { $ref: ROOT } : root);
  }

  #holdsAnother(name: string, schema: Json): boolean {
    return this.#schemas.has(name) && JSON.stringify(this.#schemas.get(name)) !== JSON.stringify(schema);
  }

  toJSON(): Json {
    return Object.fromEntries(this.#schemas);
  }
}
