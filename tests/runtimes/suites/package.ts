import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { differences } from "../../../.ci/manifests.ts";
import denoJson from "../../../deno.json" with { type: "json" };
import packageJson from "../../../package.json" with { type: "json" };
import { ROOT, spawn } from "../../support/process.ts";
import { NPM_RUNTIMES } from "../support/peers.ts";
import { bundle, filesIn, newFolder, project } from "../support/project.ts";
import { run } from "../support/run.ts";
import { BIN, installTools, npmInstall, TOOLS } from "../support/tools.ts";

const ENTRIES = Object.keys(denoJson.exports).map((entry) => denoJson.name + entry.slice(1));
const DEPENDENCIES = Object.keys({ ...packageJson.dependencies, ...packageJson.peerDependencies });

Deno.test("package: package.json has the entries and dependency versions of deno.json", () => {
  assert.deepEqual(differences(denoJson, packageJson, DEPENDENCIES), []);
  // Deno would download these on every fresh clone.
  assert.ok(!("devDependencies" in packageJson));
});

Deno.test("package: each difference between the two is named", () => {
  const changed = {
    ...denoJson,
    version: "99.0.0",
    exports: { ...denoJson.exports, "./new": "./adapters/new.ts" },
    imports: { ...denoJson.imports, zod: "npm:zod@^99" },
  };
  assert.deepEqual(differences(changed, packageJson, DEPENDENCIES.filter((name) => name !== "js-yaml")), [
    'set version to "99.0.0"',
    'set exports["./new"].bun to "./adapters/new.ts"',
    'set exports["./new"].default to "./dist/adapters/new.js"',
    'set the dependency zod to "^99"',
    "remove the dependency js-yaml",
  ]);
});

Deno.test("package: the tarball holds JavaScript and declarations, and no tests or build step", async () => {
  const { installed } = await project();
  const others = filesIn(installed).filter((name) => !/^dist\/(mod|bin|src\/.*|adapters\/.*)\.(js|d\.ts)$/.test(name));
  assert.deepEqual(others.sort(), ["LICENSE", "README.md", "package.json"]);
  const manifest = JSON.parse(Deno.readTextFileSync(join(installed, "package.json")));
  assert.equal(manifest.scripts, undefined);
  assert.equal(manifest.sideEffects, false);
  const declarations = Object.values(manifest.exports).map((file) => file.replace(/\.js$/, ".d.ts"));
  for (const file of [...declarations, ...Object.entries(manifest.browser).flat()]) {
    assert.ok(existsSync(join(installed, file)), `${file} is missing`);
  }
});

for (const [runtime, command] of Object.entries(NPM_RUNTIMES)) {
  Deno.test(`package: on ${runtime}, every file loads and each entry exports what its source does`, async () => {
    const { folder, installed } = await project();
    const files = filesIn(installed).filter((name) => name.endsWith(".js") && name !== "dist/bin.js");
    Deno.writeTextFileSync(
      join(folder, "load.js"),
      `for (const file of ${JSON.stringify(files)}) await import("./node_modules/${denoJson.name}/" + file);
      const entries = await Promise.all(${JSON.stringify(ENTRIES)}.map((entry) => import(entry)));
      console.log(JSON.stringify(entries.map((entry) => Object.keys(entry).sort())));`,
    );
    const sources = await Promise.all(ENTRIES.map((entry) => import(entry)));
    const exported = JSON.parse(await run(command, ["load.js"], { cwd: folder }, 120_000));
    assert.deepEqual(exported, sources.map((entry) => Object.keys(entry).sort()));
  });

  Deno.test(`package: on ${runtime}, the dunnart command runs and passes on its exit code`, async () => {
    const bin = join((await project()).folder, "node_modules/.bin/dunnart");
    assert.match(await run(command, [bin, "--help"]), /\bdescribe\b/);
    await using unknown = spawn(command, [bin, "no-such-command"]);
    const { code, stderr } = await unknown.exited;
    assert.notEqual(code, 0);
    assert.match(stderr, /no-such-command/);
  });
}

const TYPE_SETTINGS = {
  "nodenext, with Node's types": { module: "nodenext", lib: ["es2022"], types: ["node"] },
  "bundler, with the DOM's types": { module: "esnext", moduleResolution: "bundler", lib: ["es2022", "dom"], types: [] },
};

for (const [name, settings] of Object.entries(TYPE_SETTINGS)) {
  Deno.test(`package: types resolve and are inferred in a strict tsc project: ${name}`, async () => {
    const { folder } = await project();
    const compilerOptions = {
      ...settings,
      target: "es2022",
      strict: true,
      exactOptionalPropertyTypes: true,
      noUncheckedIndexedAccess: true,
      skipLibCheck: false,
      declaration: true,
      emitDeclarationOnly: true,
      rootDir: ".",
      outDir: "declarations",
      typeRoots: [join(TOOLS, "node_modules/@types")],
    };
    const imports = ENTRIES.map((entry, index) => `export * as entry${index} from "${entry}";`);
    Deno.writeTextFileSync(join(folder, "entries.ts"), imports.join("\n"));
    const files = ["entries.ts", "programs/types.ts", "programs/client_types.ts"];
    Deno.writeTextFileSync(join(folder, "tsconfig.check.json"), JSON.stringify({ compilerOptions, files }));
    assert.equal(await run(BIN.tsc, ["--project", "tsconfig.check.json"], { cwd: folder }), "");
  });
}

const BUNDLES = {
  "the root entry": [],
  "with /ws": ["ws"],
  "with /http": ["http"],
};

Deno.test("package: browser consumers make bundles that are whole and need no polyfill, and their sizes are printed", async () => {
  const { folder } = await project();
  for (const [name, entries] of Object.entries(BUNDLES)) {
    const exports = ["", ...entries.map((entry) => `/${entry}`)].map((path) => `export * from "@dunnart/rpc${path}";`);
    Deno.writeTextFileSync(join(folder, "browser_consumer.js"), exports.join("\n"));
    const code = await bundle("browser_consumer.js", "--minify");
    console.log(`${name}: ${code.length} bytes minified, ${gzipSync(code, { level: 9 }).length} gzipped`);
    assert.match(code, /dunnart\.Catalog/);
    assert.doesNotMatch(code, /\bfrom\s*"node:/);
  }
});

function newQuickStart(): string {
  const [, program] = Deno.readTextFileSync(join(ROOT, "README.md")).match(/^## Quick start$.*?^```js\n(.*?)^```/ms)!;
  const folder = newFolder("quick-start");
  Deno.writeTextFileSync(join(folder, "hello.mjs"), program);
  return folder;
}

async function runQuickStart(source: string) {
  const folder = newQuickStart();
  await npmInstall(folder, source, "zod");
  for (const runtime of [BIN.node20, BIN.node24, BIN.bun]) {
    assert.equal(await run(runtime, ["hello.mjs"], { cwd: folder }, 60_000), "Hello Dubbo\nA name is needed\n");
  }
  assert.match(await run(join(folder, "node_modules/.bin/dunnart"), ["--help"]), /\bdescribe\b/);
}

Deno.test("package: the README's quick start runs after installing the tarball", async () => {
  await runQuickStart((await project()).tarball);
});

/** A repository of the files as they are now, so that changes are tested before they are committed. */
async function gitUrl(): Promise<string> {
  const cwd = newFolder("repository");
  const names = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const name of names.split("\0").filter((name) => name && existsSync(join(ROOT, name)))) {
    Deno.mkdirSync(dirname(join(cwd, name)), { recursive: true });
    cpSync(join(ROOT, name), join(cwd, name));
  }
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"].flatMap((s) => ["-c", s]);
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Test"]]) {
    await run("git", [...settings, ...args], { cwd });
  }
  return `git+${pathToFileURL(cwd)}`;
}

Deno.test("package: the README's quick start runs after installing from a git URL", async () => {
  await project();
  await runQuickStart(await gitUrl());
});

Deno.test("package: the README's quick start runs, and every entry loads, after bun add of a git URL", async () => {
  await installTools();
  const cwd = newQuickStart();
  Deno.writeTextFileSync(join(cwd, "package.json"), "{}");
  await run(BIN.bun, ["add", await gitUrl(), "zod"], { cwd });
  Deno.writeTextFileSync(join(cwd, "entries.mjs"), ENTRIES.map((entry) => `import "${entry}";`).join("\n"));
  await run(BIN.bun, ["entries.mjs"], { cwd }, 60_000);
  assert.equal(await run(BIN.bun, ["hello.mjs"], { cwd }, 60_000), "Hello Dubbo\nA name is needed\n");
});
