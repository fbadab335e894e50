import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import packageJson from "../../package.json" with { type: "json" };
import { ROOT } from "../support/process.ts";

/** A file imports only from its own place and from lines above it. Its place is the longest entry that it starts with. */
const LINES = [
  ["src/util/"],
  ["src/service/"],
  ["src/config/"],
  ["src/invoker/"],
  ["src/ports/"],
  ["src/cluster/", "src/wire/"],
  ["src/governance/", "src/observe/", "src/metadata/"],
  ["src/bootstrap/"],
  ["src/adapter.ts", "mod.ts"],
  ["src/testing/", "adapters/util.ts"],
  ["adapters/platform/"],
  ["adapters/java/"],
  ["adapters/transport/"],
  ["adapters/registry/"],
  ["adapters/config/", "adapters/ops/", "adapters/otel/", "adapters/node/", "adapters/client/", "adapters/openapi/"],
  ["adapters/all.ts"],
  ["adapters/cli/"],
];

/** An entry puts its folder and subfolders together, so it stands apart from both. */
const folderOf = (file) =>
  posix.basename(file) === "mod.ts" || LINES.flat().includes(file) ? file : posix.dirname(file);
const placeOf = (file) => LINES.flat().filter((place) => file.startsWith(place)).sort((a, b) => b.length - a.length)[0];
const lineOf = (place) => LINES.findIndex((line) => line.includes(place));

/** What a source imports or exports from, types and dynamic imports included, and examples in comments not. */
function specifiersIn(source) {
  const code = source.replace(/^\s*(\/\*\*?|\*|\/\/).*$/gm, "");
  const statements = /^(?:import|export)\b[^"`;=(]*?\bfrom "([^"]+)"|^import "([^"]+)"|\bimport\(\s*"([^"]+)"/gm;
  return [...code.matchAll(statements)].map(([, from, bare, dynamic]) => from ?? bare ?? dynamic);
}

const FILES = [
  "mod.ts",
  ...["src", "adapters"].flatMap((top) =>
    readdirSync(`${ROOT}/${top}`, { recursive: true }).map((name) => `${top}/${name.replaceAll("\\", "/")}`)
  ),
].filter((file) => file.endsWith(".ts"));

const SPECIFIERS = FILES.flatMap((file) =>
  specifiersIn(readFileSync(`${ROOT}/${file}`, "utf8")).map((specifier) => [file, specifier])
);
const IMPORTS = SPECIFIERS.filter(([, specifier]) => specifier.startsWith("."))
  .map(([file, specifier]) => [file, posix.join(posix.dirname(file), specifier)]);

function upwardImports(imports) {
  return imports.filter(([from, to]) => {
    const [own, other] = [placeOf(from), placeOf(to)];
    return own !== other && !(other && lineOf(other) < lineOf(own));
  }).map((pair) => pair.join(" imports "));
}

/** The imports that are part of a cycle among folders. */
function cyclicImports(imports) {
  const crossing = imports.filter(([from, to]) => folderOf(from) !== folderOf(to));
  const leadsTo = Map.groupBy(crossing, ([from]) => folderOf(from));
  const reaches = (start, goal) => {
    const seen = new Set([start]);
    for (const folder of seen) for (const [, to] of leadsTo.get(folder) ?? []) seen.add(folderOf(to));
    return seen.has(goal);
  };
  return crossing.filter(([from, to]) => reaches(folderOf(to), folderOf(from))).map((pair) => pair.join(" imports "));
}

Deno.test("every source file has a place in the layout", () => {
  assert.deepEqual(FILES.filter((file) => !placeOf(file)), []);
});

Deno.test("a folder imports only from lines above its own, types included", () => {
  assert.deepEqual(upwardImports(IMPORTS), []);
});

Deno.test("no folders import each other in a cycle", () => {
  assert.deepEqual(cyclicImports(IMPORTS), []);
});

Deno.test("src/ imports no runtime's own modules, and nothing comes from JSR", () => {
  const isForeign = ([file, specifier]) =>
    specifier.startsWith("jsr:") || !file.startsWith("adapters/") && /^(node|bun|cloudflare):/.test(specifier);
  assert.deepEqual(SPECIFIERS.filter(isForeign), []);
});

Deno.test("transports, registries and what they stand on reach the core as anyone's would", () => {
  // The contract check is a feature, like those of /ops and /otel: no call or lookup goes through it.
  const isHeld = (file) =>
    /^adapters\/(platform|java|transport|registry)\//.test(file) && !file.startsWith("adapters/java/check/");
  const isInternal = (file) => file.startsWith("src/") && file !== "src/adapter.ts";
  assert.deepEqual(IMPORTS.filter(([from, to]) => isHeld(from) && isInternal(to)), []);
  assert.deepEqual(IMPORTS.filter(([from, to]) => from === "adapters/util.ts" && !to.startsWith("src/util/")), []);
});

Deno.test("importing /adapter loads no feature and no Bootstrap", () => {
  const loaded = new Set(["src/adapter.ts"]);
  for (const file of loaded) {
    const source = readFileSync(`${ROOT}/${file}`, "utf8").replace(/^(import|export) type [^;]*;|\bimport\(/gm, "");
    for (const specifier of specifiersIn(source)) {
      if (specifier.startsWith(".")) loaded.add(posix.join(posix.dirname(file), specifier));
    }
  }
  assert.ok(loaded.has("src/wire/native/protocol.ts"));
  const isHeavy = (file) =>
    ["governance/", "observe/", "cluster/", "config/text/"].some((part) => file.startsWith(`src/${part}`));
  assert.deepEqual([...loaded].filter(isHeavy), []);
});

Deno.test("a bundler may swap only socket code", () => {
  assert.deepEqual(
    Object.keys(packageJson.browser).filter((file) => !/^\.\/(dist\/)?adapters\/platform\//.test(file)),
    [],
  );
});

Deno.test("the layout's checks see each kind of import, and each kind of breach", () => {
  const source = [
    ' * import { no } from "./comment.ts";',
    'import type {\n  A,\n} from "./a.ts";',
    'export * from "./b.ts";',
    'import "./c.ts";',
    'const d = await import("./d.ts");',
  ];
  assert.deepEqual(specifiersIn(source.join("\n")), ["./a.ts", "./b.ts", "./c.ts", "./d.ts"]);
  const breaches = [["src/util/a.ts", "src/ports/b.ts"], ["src/wire/a.ts", "src/cluster/b.ts"], [
    "mod.ts",
    "tests/a.ts",
  ]];
  assert.equal(upwardImports([...breaches, ["src/ports/b.ts", "src/util/a.ts"]]).length, 3);
  assert.equal(cyclicImports([["a/1", "b/1"], ["b/2", "c/1"], ["c/1", "a/2"], ["c/1", "d/1"]]).length, 3);
});
