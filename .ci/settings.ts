/** Writes the manual's page of settings. Names and types come from the schema, and the words from options.ts. */
import { configSchema } from "../src/config/schema.ts";
import { membersOf, type SettingSchema, traitsOf } from "../src/config/setting.ts";

export const PAGE: URL = new URL("../docs/reference/settings.md", import.meta.url);

const INTRODUCTION = `<!-- Written by \`deno task settings\` from src/config/options.ts and schema.ts. Edit those. -->

# Settings

Each heading names the places that take its settings: \`protocol\` is \`bootstrap.protocol({ ... })\` in code, and \`dubbo.protocol\` in a [file](config-files.md). \`methods\` holds an entry for each method, by name. A reference also takes the subsections of \`consumer\`. [Which value wins](configuration.md#which-value-wins) ranks the places. A list can also be one text with commas.`;

/** A field of an interface in options.ts. */
interface Field {
  name: string;
  type: string;
  meaning: string;
  default: string;
}

interface Interface {
  parents: string[];
  fields: Field[];
}

/** The settings that one interface declares, and the places that take them. */
export interface Table {
  places: string[];
  rows: Field[];
}

function parseFields(body: string): Field[] {
  return [...body.matchAll(/\/\*\*([^]*?)\*\/\s*(\w+)\?: (.*);/g)].map(([, comment, name, type]) => {
    const [meaning, value = ""] = comment.replace(/\s*\n\s*\*?\s*/g, " ").split("@default").map((it) => it.trim());
    return { name, type, meaning, default: value };
  });
}

function parseInterfaces(source: string): Map<string, Interface> {
  const found = source.matchAll(/^export interface (\w+)(?: extends ([\w, ]+))? \{(\}|[^]*?^\})/gm);
  return new Map([...found].map(([, name, parents, body]) => {
    return [name, { parents: parents?.split(", ") ?? [], fields: parseFields(body) }];
  }));
}

const TYPE_NAMES = {
  string: "text",
  number: "number",
  boolean: "boolean",
  array: "list",
  object: "object",
  function: "function",
};

function typeOf(schema: SettingSchema): string {
  const { fields } = membersOf(schema);
  if (fields) return `\`{ ${[...fields.keys()].join(", ")} }\``;
  const { types, choices, unit } = traitsOf(schema);
  if (choices) return choices.map((choice) => `\`${choice}\``).join(", ");
  if (types.includes("array")) return "list";
  return unit ?? types.map((type) => TYPE_NAMES[type]).join(", ");
}

/** One table for each interface in options.ts, in that file's order. Throws for a setting that has no comment. */
export function settingTables(): Table[] {
  const interfaces = parseInterfaces(Deno.readTextFileSync(new URL("../src/config/options.ts", import.meta.url)));
  const tables = new Map([...interfaces.keys()].map((name) => [name, { places: [], rows: [] } as Table]));
  const lineage = (name: string): string[] => [name, ...interfaces.get(name)!.parents.flatMap(lineage)];
  const visited = new Set<SettingSchema>();

  function visit(name: string, section: SettingSchema, path: string[]): void {
    // `registries` holds what `registry` does, and so on.
    if (visited.has(section)) return;
    visited.add(section);
    const schemas = new Map(membersOf(section).fields);
    for (const owner of lineage(name)) {
      const table = tables.get(owner)!;
      table.places.push(path.join("."));
      table.rows = [];
      for (const field of interfaces.get(owner)!.fields) {
        const schema = schemas.get(field.name)!;
        schemas.delete(field.name);
        const inner = field.type.match(/\w+/g)!.find((word) => interfaces.has(word));
        if (inner) visit(inner, membersOf(schema).item ?? schema, [...path, field.name]);
        else table.rows.push({ ...field, type: typeOf(schema) });
      }
    }
    if (schemas.size > 0) throw new Error(`Describe ${[...schemas.keys()].join(", ")} of ${name} in options.ts`);
  }

  visit("ConfigData", configSchema, []);
  return [...tables.values()].filter(({ rows }) => rows.length > 0);
}

/** Code and files say `service` and `reference` where `ConfigData` has the plural. */
function placeName(place: string): string {
  return `\`${place.replace(/^(service|reference)s\b/, "$1")}\``;
}

function formatTable({ places, rows }: Table): string {
  const line = (cells: string[]) => `|${cells.map((cell) => cell.replaceAll("|", "\\|")).join("|")}|`;
  return [
    `## ${places.map(placeName).join(", ")}`,
    "",
    line(["Setting", "Type", "Default", "Meaning"]),
    line(["-", "-", "-", "-"]),
    ...rows.map((row) => line([`\`${row.name}\``, row.type, row.default.replace(/^"(.*)"$/, "`$1`"), row.meaning])),
  ].join("\n");
}

/** The page, as `deno fmt` leaves it. */
export async function settingsPage(): Promise<string> {
  const formatter = new Deno.Command(Deno.execPath(), {
    args: ["fmt", "--ext=md", "--prose-wrap=preserve", "-"],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const text = [INTRODUCTION, ...settingTables().map(formatTable)].join("\n\n");
  const [, { stdout }] = await Promise.all([new Blob([text]).stream().pipeTo(formatter.stdin), formatter.output()]);
  return new TextDecoder().decode(stdout);
}

if (import.meta.main) Deno.writeTextFileSync(PAGE, await settingsPage());
