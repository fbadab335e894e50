/** Resolves each Dubbo release with Maven and compiles the peers against it, reusing whatever has not changed. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/process.ts";

export const DUBBO_VERSIONS = ["3.3", "3.2"] as const;
export type DubboVersion = typeof DUBBO_VERSIONS[number];

const PROJECT = join(ROOT, "tests/interop");
const TARGET = join(PROJECT, "target");
const SOURCES = [join(PROJECT, "src/main/java"), join(ROOT, "examples/java/src/main/java")];

export async function run(command: string, args: string[]): Promise<void> {
  let result;
  try {
    result = await new Deno.Command(command, { args, cwd: ROOT, stdin: "null" }).output();
  } catch (cause) {
    throw new Error(`Cannot run ${command}: the interop tests need Linux, a JDK (17 or later) and Maven`, { cause });
  }
  const text = new TextDecoder();
  if (!result.success) {
    throw new Error(`${command} failed:\n${text.decode(result.stdout)}${text.decode(result.stderr)}`);
  }
}

function digest(files: string[]): string {
  const hash = createHash("sha256");
  for (const file of files) hash.update(file).update(Deno.readFileSync(file));
  return hash.digest("hex").slice(0, 12);
}

/** Outputs are named by their inputs and appear whole, so a run in progress never sees its classes change. */
async function cached(name: string, make: (path: string) => Promise<void>): Promise<string> {
  const path = join(TARGET, name);
  if (!existsSync(path)) {
    const draft = `${path}.${Deno.pid}`;
    await make(draft);
    await Deno.rename(draft, path);
  }
  return path;
}

async function classPath(version: DubboVersion): Promise<string> {
  const pom = join(PROJECT, "pom.xml");
  const list = await cached(`libraries-${version}-${digest([pom])}`, (path) => {
    console.log(`Resolving Dubbo ${version}`);
    const goal = ["dependency:build-classpath", `-Dmdep.outputFile=${path}`];
    return run("mvn", ["--batch-mode", "--quiet", "--file", pom, `-Pdubbo-${version}`, ...goal]);
  });
  const libraries = Deno.readTextFileSync(list).trim();
  if (!libraries.split(":").every((jar) => existsSync(jar))) {
    await Deno.remove(list);
    return classPath(version);
  }
  const sources = SOURCES.filter((root) => existsSync(root)).flatMap((root) =>
    readdirSync(root, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".java"))
      .map((name) => join(root, name))
  ).sort();
  const classes = await cached(`classes-${version}-${digest([pom, ...sources])}`, (path) => {
    console.log(`Compiling the Java peers for Dubbo ${version}`);
    const flags = [
      "-J-XX:TieredStopAtLevel=1",
      "-J-XX:+UseSerialGC",
      "-proc:none",
      "-parameters",
      "-encoding",
      "UTF-8",
    ];
    return run("javac", [...flags, "-cp", libraries, "-d", path, ...sources]);
  });
  return [classes, join(PROJECT, "src/main/resources"), libraries].join(":");
}

/** The class path of each version. Concurrent builds take turns. */
export async function build(): Promise<Record<string, string>> {
  await Deno.mkdir(TARGET, { recursive: true });
  using lock = await Deno.open(join(TARGET, "lock"), { create: true, write: true });
  await lock.lock(true);
  const paths: Record<string, string> = {};
  for (const version of DUBBO_VERSIONS) paths[version] = await classPath(version);
  return paths;
}
