/** A user's project, in which `@dunnart/rpc` is one version or the other. */

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT, spawn } from "../../support/process.ts";
import { RELEASE } from "./release.ts";

export type Version = "released" | "current";
export type Project = ReturnType<typeof projectOn>;

const FOLDERS = { released: RELEASE, current: ROOT };

function manifestOf(version: Version) {
  return JSON.parse(Deno.readTextFileSync(join(FOLDERS[version], "deno.json")));
}

/** The URL of each entry, by the name that users import. */
export function entriesOf(version: Version): Record<string, string> {
  const { name, exports } = manifestOf(version);
  return Object.fromEntries(
    Object.entries<string>(exports).map(([entry, path]) => [
      name + entry.slice(1),
      pathToFileURL(join(FOLDERS[version], path)).href,
    ]),
  );
}

/** A temporary folder with a copy of tests/compat/programs, and that version's own dependencies. `using` removes it. */
export function projectOn(version: Version) {
  const folder = Deno.makeTempDirSync({ prefix: `dunnart-${version}-` });
  const { imports, compilerOptions } = manifestOf(version);

  function write(name: string, content: string | Uint8Array): string {
    const path = join(folder, name);
    Deno.writeFileSync(path, typeof content === "string" ? new TextEncoder().encode(content) : content);
    return path;
  }

  // The released examples may import a package that the current version no longer needs.
  const allImports = { ...manifestOf("released").imports, ...imports, ...entriesOf(version) };
  write("deno.json", JSON.stringify({ imports: allImports, compilerOptions, nodeModulesDir: "none" }));
  cpSync(join(FOLDERS[version], "deno.lock"), join(folder, "deno.lock"));
  cpSync(join(ROOT, "tests/compat/programs"), folder, { recursive: true });

  const deno = (args: string[], env?: Record<string, string>) => spawn(Deno.execPath(), args, { cwd: folder, env });
  const start = (program: string, input?: unknown) => deno(["run", "-qA", program, JSON.stringify(input ?? null)]);

  /** Runs `deno` to its end, which must be a success, and gives what it printed. */
  async function succeeds(args: string[], env?: Record<string, string>): Promise<string> {
    const { code, stdout, stderr } = await deno(args, env).exited;
    assert.equal(code, 0, `deno ${args.slice(0, 3).join(" ")} failed on the ${version} version:\n${stdout}${stderr}`);
    return stdout;
  }

  return {
    version,
    folder,
    write,
    deno,
    succeeds,
    /** Starts one of the programs, which takes its input as JSON. */
    start,
    /** Runs one of the programs to its end, and gives the JSON on its last line. */
    async ask(program: string, input?: unknown) {
      const printed = await succeeds(["run", "-qA", program, JSON.stringify(input ?? null)]);
      return JSON.parse(printed.trimEnd().split("\n").at(-1)!);
    },
    /** Copies these files and folders of the release into the project. */
    copyReleased(...paths: string[]): void {
      for (const path of paths) cpSync(join(RELEASE, path), join(folder, path), { recursive: true });
    },
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

/** Runs commands of the command line in turn, and gives each one's exit code and standard output. */
export async function runCommands(project: Project, commands: string[][]) {
  const printed = await project.succeeds(["run", "-qA", "commands.ts", JSON.stringify(commands)]);
  return [...printed.matchAll(/([^]*?)\n?== exit (\d+)\n/g)].map(([, output, code]) => ({ code: +code, output }));
}

/** Fails unless `actual` has all that `expected` has. Its objects may have gained fields. */
export function assertKeeps(actual: unknown, expected: unknown, path = "value"): void {
  if (typeof expected !== "object" || expected === null) {
    return assert.equal(actual, expected, `${path} was ${JSON.stringify(expected)}, and is ${JSON.stringify(actual)}`);
  }
  assert.ok(typeof actual === "object" && actual !== null, `${path} is gone`);
  if (Array.isArray(expected)) assertKeeps((actual as unknown[]).length, expected.length, `${path}.length`);
  for (const [key, value] of Object.entries(expected)) assertKeeps(Reflect.get(actual, key), value, `${path}.${key}`);
}
