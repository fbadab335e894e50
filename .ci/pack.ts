/**
 * Builds the npm package from the same source as the JSR one.
 *
 *   deno task pack [folder]     writes the tarball there, by default in the project's root
 *   deno task pack --dist       only fills dist/, which is what npm's `prepare` needs for an install from git
 */
import { cpSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import denoJson from "../deno.json" with { type: "json" };
import packageJson from "../package.json" with { type: "json" };
import { builtExports, differences, sourceOf } from "./manifests.ts";

const ROOT = fileURLToPath(new URL("../", import.meta.url));

/** The `browser` field without its twins for the source. */
const BUILT_BROWSER = Object.fromEntries(
  Object.entries(packageJson.browser).filter(([file]) => file.startsWith("./dist/")),
);

const BIN = `#!/usr/bin/env node
import process from "node:process";
import { main } from "./adapters/cli/mod.js";

// A module given to "serve" may leave handles open, so the process is not left to end by itself.
process.exit(await main(process.argv.slice(2)));
`;

async function run(command: string, args: string[], cwd: string): Promise<string> {
  const result = await new Deno.Command(command, { args, cwd }).output().catch((cause) => {
    throw new Error(`Cannot run ${command}: install it and put it on PATH`, { cause });
  });
  const [stdout, stderr] = [result.stdout, result.stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!result.success) throw new Error(`${command} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** Leaves JavaScript and declarations in `folder`/package, and gives the dependencies that they import. */
async function transpile(folder: string): Promise<string[]> {
  for (const name of ["mod.ts", "src", "adapters", "deno.lock"]) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  // `deno pack` transpiles only what an entry reaches, and nothing imports the stand-ins for browsers.
  const standIns = Object.values(BUILT_BROWSER).map((file, index) => [`./stand-in-${index}`, sourceOf(file)]);
  const exports = { ...denoJson.exports, ...Object.fromEntries(standIns) };
  Deno.writeTextFileSync(join(folder, "deno.json"), JSON.stringify({ ...denoJson, exports }));
  await run(Deno.execPath(), ["pack", "--allow-dirty", "--no-source-maps", "--output", "transpiled.tgz"], folder);
  await run("tar", ["-xzf", "transpiled.tgz"], folder);
  return Object.keys(JSON.parse(Deno.readTextFileSync(join(folder, "package/package.json"))).dependencies);
}

async function build(scratch: string, dist: string): Promise<void> {
  const problems = differences(denoJson, packageJson, await transpile(scratch));
  if (problems.length > 0) throw new Error(`package.json is out of step:\n${problems.join("\n")}`);

  const built = join(scratch, "package");
  for (const name of readdirSync(built, { recursive: true, encoding: "utf8" })) {
    const path = join(built, name);
    if (name.endsWith(".d.ts")) {
      // Brings in `Symbol.asyncDispose` for projects whose `lib` is older than `await using`.
      const text = Deno.readTextFileSync(path);
      if (/Disposable\b|Symbol\.(asyncD|d)ispose/.test(text)) {
        Deno.writeTextFileSync(path, `/// <reference lib="esnext.disposable" />\n${text}`);
      }
    } else if (!name.endsWith(".js") && Deno.statSync(path).isFile) Deno.removeSync(path);
  }
  Deno.writeTextFileSync(join(built, "bin.js"), BIN, { mode: 0o755 });
  rmSync(dist, { recursive: true, force: true });
  cpSync(built, dist, { recursive: true });
}

async function pack(scratch: string, destination: string): Promise<string> {
  const folder = join(scratch, "npm");
  await build(scratch, join(folder, "dist"));
  for (const name of ["README.md", "LICENSE"]) cpSync(join(ROOT, name), join(folder, name));
  // The tarball is built already, so it has no build step and no source.
  const manifest = {
    ...packageJson,
    scripts: undefined,
    files: ["dist"],
    exports: builtExports(packageJson.exports),
    browser: BUILT_BROWSER,
  };
  Deno.writeTextFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  Deno.mkdirSync(destination, { recursive: true });
  const name = await run("npm", ["pack", "--silent", "--pack-destination", destination], folder);
  return join(destination, name.trim());
}

const [target = ROOT, ...extra] = Deno.args;
const scratch = Deno.makeTempDirSync({ prefix: "dunnart-pack-" });
try {
  if (target === "--dist") await build(scratch, join(ROOT, "dist"));
  else if (target.startsWith("-") || extra.length > 0) throw new Error("Usage: deno task pack [folder | --dist]");
  else console.log(await pack(scratch, resolve(target)));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
