import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseProperties } from "../../src/config/text/properties.ts";
import { MAX_DEPTH, MAX_VALUES, parseYaml, parseYamlDocuments } from "../../src/config/text/yaml.ts";
import { damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";

const jumbleOf = (...pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 24, size: "max" }).map((chosen) => chosen.join(""));

/** What `parse` gives, or undefined if it throws a `SyntaxError`. */
function unlessRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    assert.ok(error instanceof SyntaxError, `${error}`);
  }
}

/** Asserts that a value is a tree of plain objects, arrays, text and null, within the limits. */
function assertTree(node: unknown, seen = new Set<unknown>(), depth = 0): void {
  if (node === null || typeof node === "string") return;
  assert.ok(!seen.has(node) && seen.add(node).size <= MAX_VALUES && depth <= MAX_DEPTH + 1);
  assert.ok(Array.isArray(node) || Object.getPrototypeOf(node) === Object.prototype);
  assert.ok(!Object.hasOwn(node as object, "__proto__"));
  for (const child of Object.values(node as object)) assertTree(child, seen, depth + 1);
}

Deno.test("YAML gives back any tree of text that is written as JSON", async () => {
  const text = fc.string({ unit: "grapheme" });
  const { tree } = fc.letrec((self) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.array(self("tree"), { maxLength: 4 }),
      fc.dictionary(text.filter((key) => key !== "__proto__" && key !== "<<"), self("tree"), {
        maxKeys: 4,
        noNullPrototype: true,
      }),
    ),
  }));
  await holds(fc.property(tree, (value) => assert.deepEqual(parseYaml(JSON.stringify(value, null, 1)), value)), 300);
});

Deno.test("damaged or jumbled YAML gives a plain tree or a syntax error", async () => {
  const whole = "a: &a {b: [1, '2'], __proto__: {c: ~}}\nd:\n  <<: *a\n  e: !!int 5\n  f: |\n    g\n---\n- &h [*h]\n";
  const harmed = damaged(fc.constant(new TextEncoder().encode(whole))).map((bytes) => new TextDecoder().decode(bytes));
  const jumbled = jumbleOf(..."[]{},'\"#|>", "a", ": ", "\n", "  ", "- ", "? ", "&a ", "*a ", "<<", "__proto__", "!x ");
  await holds(
    fc.property(fc.oneof(harmed, jumbled), (text) => assertTree(unlessRefused(() => parseYamlDocuments(text)) ?? null)),
    2000,
  );
});

Deno.test("YAML aliases expand in full or are refused, however they multiply", async () => {
  await holds(
    fc.property(fc.integer({ min: 1, max: 80 }), fc.integer({ min: 1, max: 9 }), (levels, width) => {
      const lines = Array.from({ length: levels }, (_, i) => `- &a${i + 1} [${new Array(width).fill(`*a${i}`)}]`);
      const parsed = unlessRefused(() => parseYaml(["- &a0 x", ...lines].join("\n")) as unknown[][]);
      if (width ** levels > MAX_VALUES || levels > MAX_DEPTH) assert.equal(parsed, undefined);
      else if (width ** levels < MAX_VALUES / 8 && levels < MAX_DEPTH) {
        assert.equal(parsed![levels].flat(Infinity).length, width ** levels);
      }
    }),
    20,
  );
});

Deno.test("jumbled properties give the same entries with any line ending, or a syntax error", async () => {
  const jumbled = jumbleOf(..."\\\\=: \t\f#!uaé\n\n", "00e9", "#---", "__proto__");
  await holds(
    fc.property(jumbled, fc.constantFrom("\r", "\r\n"), (text, ending) => {
      const documents = unlessRefused(() => parseProperties(text));
      assert.deepEqual(unlessRefused(() => parseProperties(text.replaceAll("\n", ending))), documents);
      if (!documents) return assert.match(text, /\\[^]*u/);
      assert.ok(documents.flat().map(({ key, value }) => key + value).join("").length <= text.length);
    }),
    2000,
  );
});
