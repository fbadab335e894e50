import assert from "node:assert/strict";
import * as fc from "fast-check";
import { configSchema } from "../../src/config/schema.ts";
import { kebab } from "../../src/config/text/entry.ts";
import { ConfigEnvironment } from "../../src/config/text/environment.ts";
import { parseConfigText } from "../../src/config/text/mod.ts";
import { type Field, MODEL, type ModelNode } from "../../src/config/text/model.ts";
import { parseProperties } from "../../src/config/text/properties.ts";
import { holds } from "../support/property.ts";
import { recordingLogger } from "./loader_support.ts";

const log = recordingLogger().logger;

/** As `Properties.store` writes, with a line continued wherever `breaks` says. */
function stored(text: string, breaks: number[]): string {
  return text.split("").map((character, i) => {
    const escaped = /[ =:#!\\]/.test(character)
      ? `\\${character}`
      : /[!-~]/.test(character)
      ? character
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    return i > 0 && breaks.includes(i) ? `\\\r\n \t${escaped}` : escaped;
  }).join("");
}

Deno.test("properties give back whatever Java stored", async () => {
  const text = (minLength: number) =>
    fc.oneof(fc.string({ unit: "binary", minLength }), fc.string({ unit: fc.constantFrom(..."\\ =:#u\n"), minLength }));
  const line = fc.tuple(text(1), text(0), fc.constantFrom("=", ":", " ", " = ", "\t:\t"), fc.array(fc.nat(9)));
  await holds(
    fc.property(fc.array(line), fc.constantFrom("\n", "\r\n", "\r", "\n  # comment \\\n\n"), (lines, end) => {
      const source = lines.map(([key, value, mark, breaks]) => stored(key, breaks) + mark + stored(value, breaks));
      const read = parseProperties(source.join(end)).flat().map(({ key, value }) => [key, value]);
      assert.deepEqual(read, lines.map(([key, value]) => [key, value]));
    }),
    500,
  );
});

/** Every field of the model, with a value that it takes. */
function* fields(node: ModelNode, path: string[] = []): Generator<[string[], unknown]> {
  if (node.kind === "section") { for (const [name, child] of node.fields) yield* fields(child, [...path, name]); }
  else if (node.kind === "table") {
    yield* fields(node.item, [...path, /^(serv|ref)/.test(path.at(-1)!) ? "a.b.Demo" : "x1"]);
  } else yield [path, sample(node)];
}

function sample({ schema, choices }: Field): unknown {
  return [...choices, "1.10", true, 2048, 2 ** 20, 4, 0.5, [1, 2]].find((value) => schema.safeParse(value).success);
}

function nest(path: string[], value: unknown): unknown {
  return path.reduceRight((inner, name) => ({ [name]: inner }), value);
}

Deno.test("every field binds under any case, root and nesting", async () => {
  const cases = [(name: string) => name, kebab, (name: string) => kebab(name).replaceAll("-", "_")];
  const spelling = fc.tuple(
    fc.array(fc.nat(2), { minLength: 6 }),
    fc.array(fc.boolean(), { minLength: 7 }),
    fc.boolean(),
  );
  for (const [path, value] of fields(MODEL)) {
    await holds(
      fc.property(spelling, ([styles, joins, rooted]) => {
        const names = path.map((name, i) => name === "a.b.Demo" ? name : cases[styles[i]](name));
        if (rooted) names.unshift("dubbo");
        const keys = names.reduce((text, name, i) => text + (joins[i] ? "." : "\n") + name).split("\n");
        const yaml = keys.map((key, depth) => `${"  ".repeat(depth)}${key}:`).join("\n");
        for (const text of [`${names.join(".")}=${value}`, `${yaml} ${value}`, JSON.stringify(nest(keys, value))]) {
          assert.deepEqual(parseConfigText(text, { origin: "text", log }), nest(path, value), text);
        }
      }),
      4,
    );
  }
});

Deno.test("every field has a variable, which is found even where variables cannot be listed", () => {
  const all = [...fields(MODEL)];
  const name = (path: string[]) => `DUBBO_${path.map(kebab).join("_").replace(/\W+/g, "_").toUpperCase()}`;
  const values = new Map(all.map(([path, value]) => [name(path), `${value}`]));
  const targets = all.map(([path]) => ({ kind: "destination" as const, path, node: MODEL }));
  for (const names of [[...values.keys()], undefined]) {
    const variables = { get: (one: string) => values.get(one), names: () => names, readable: () => true };
    const data = new ConfigEnvironment(variables, targets).bind({}, new Set(), log);
    for (const [path, value] of all) {
      assert.deepEqual(path.reduce((tree, step) => Object(tree)[step], data as unknown), value, name(path));
    }
  }
});

Deno.test("a list below the name __proto__ is refused with its origin and key", () => {
  assert.throws(
    () => parseConfigText("services.__proto__.registries[0]=a", { origin: "here", format: "properties", log }),
    /Cannot load here: .*line 1.*__proto__ cannot be a name/,
  );
});

Deno.test("any jumble of keys gives valid data or an error that names the origin", async () => {
  const words =
    "dubbo service services reference methods parameters registries config-centers provider a Demo timeout " +
    "name filter hash nodes [0] [x.y] [ ] __proto__ constructor toString";
  const key = fc.array(fc.constantFrom(...words.split(" "), ""), { maxLength: 6 }).map((parts) => parts.join("."));
  const value = fc.constantFrom("", "8", "a", "true", "${a}", "${", "[{a:b}]", "[{__proto__:b}]");
  await holds(
    fc.property(fc.array(fc.tuple(key, value), { maxLength: 3 }), (pairs) => {
      let data;
      try {
        data = parseConfigText(pairs.map((pair) => pair.join("=")).join("\n"), {
          origin: "here",
          format: "properties",
          log,
        });
      } catch (error) {
        assert.match((error as Error).message, /^Cannot load here:/);
        return assert.doesNotMatch((error as Error).message, /undefined|is not a function/);
      }
      assert.equal(configSchema.safeParse(data).error, undefined);
    }),
    1500,
  );
});
