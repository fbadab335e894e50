import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT } from "../support/process.ts";
import { entriesOf, projectOn } from "./support/project.ts";
import { RELEASE } from "./support/release.ts";

const VALUE_KINDS = new Set(["class", "function", "namespace", "variable"]);
const KINDS_WITH_MEMBERS = new Set(["class", "interface"]);

/** Statements that compile only if `current` has this symbol of `released`, and each of its members. */
function checksOf({ name, declarations }, released: string, current: string): string[] {
  return declarations.flatMap(({ kind, def }) => {
    const parameters = def?.typeParams?.length ? `<${def.typeParams.map(() => "any")}>` : "";
    const [was, is] = [released, current].map((entry) => `${entry}.${name}${parameters}`);
    const checks = [];
    if (VALUE_KINDS.has(kind)) {
      checks.push(`keeps<keyof typeof ${released}.${name}, keyof typeof ${current}.${name}>();`);
    }
    if (KINDS_WITH_MEMBERS.has(kind)) checks.push(`keeps<keyof ${was}, keyof ${is}>();`);
    if (kind === "typeAlias") checks.push(`exists<${is}>();`);
    assert.ok(checks.length > 0, `No check is written for ${name}, which is a ${kind}`);
    return checks;
  });
}

Deno.test("every released name, with its members, and every released example and snippet still compiles", async () => {
  using released = projectOn("released");
  using current = projectOn("current");
  const entries = entriesOf("released");
  const { nodes } = JSON.parse(await released.succeeds(["doc", "--json", ...Object.values(entries)]));

  const lines = ["function keeps<Was extends Is, Is>() {}", "function exists<Type>() {}"];
  for (const [index, [entry, url]] of Object.entries(entries).entries()) {
    const symbols = nodes[url].symbols.filter(({ declarations }) => declarations[0].declarationKind === "export");
    assert.ok(symbols.length > 0, `Found no export of ${entry}`);
    lines.push(`import type * as released${index} from "${url}";`, `import * as current${index} from "${entry}";`);
    lines.push(...symbols.flatMap((symbol) => checksOf(symbol, `released${index}`, `current${index}`)));
  }
  current.write("names.ts", lines.join("\n"));
  current.copyReleased("examples", "docs", "README.md", "tests/support", "src/util");
  await current.succeeds(["check", "--quiet", "names.ts", "examples"]);
  await current.succeeds(["check", "--quiet", "--doc-only", "README.md", "docs"]);
});

Deno.test("the npm package keeps its entries and its command", () => {
  const [was, is] = [RELEASE, ROOT].map((folder) => JSON.parse(Deno.readTextFileSync(join(folder, "package.json"))));
  assert.equal(is.name, was.name);
  for (const field of ["exports", "bin"]) {
    assert.deepEqual(Object.keys(was[field]).filter((name) => !(name in is[field])), [], `Missing from ${field}`);
  }
});
