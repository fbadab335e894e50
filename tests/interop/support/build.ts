/** Resolves each Dubbo release with Maven and compiles the peers against it, reusing whatever has not changed. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../../support/process.ts";
import { matrixSource } from "../matrix/source.ts";

/** The releases that run every peer. */
export const DUBBO_VERSIONS = ["3.3", "3.2"] as const;
/** The releases that run `EstatePeer`. */
export const ALL_DUBBO_VERSIONS = [...DUBBO_VERSIONS, "2.7", "2.6"] as const;
export type DubboVersion = typeof ALL_DUBBO_VERSIONS[number];

const PROJECT = join(ROOT, "tests/interop");
const TARGET = join(PROJECT, "target");
const SOURCES = [join(PROJECT, "src/main/java"), join(ROOT, "examples/java/src/main/java")];
/** The sources that use nothing newer than Dubbo 2.6. */
const PORTABLE = /\/dunnart\/interop\/(estate\/.*|wire\/(Model|Types|Echo|Calls|JavaCalls)\.java)$/;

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

function digest(texts: string[]): string {
  return createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 12);
}

/** The Java sources for one release, as file names and texts. Dubbo 2.6 has the same classes in another package. */
function sourcesFor(version: DubboVersion): [name: string, text: string][] {
  const files = SOURCES.filter((root) => existsSync(root)).flatMap((root) =>
    readdirSync(root, { recursive: true, encoding: "utf8" }).map((name) => join(root, name))
  ).filter((file) => file.endsWith(".java") && (version.startsWith("3.") || PORTABLE.test(file))).sort();
  const dubbo = version === "2.6" ? "com.alibaba.dubbo" : "org.apache.dubbo";
  return [
    ["Matrix.java", matrixSource()],
    ...files.map((file): [string, string] => [
      basename(file),
      Deno.readTextFileSync(file).replaceAll("import org.apache.dubbo", `import ${dubbo}`),
    ]),
  ];
}

async function compile(sources: [name: string, text: string][], libraries: string, output: string): Promise<void> {
  const folder = await Deno.makeTempDir({ prefix: "dunnart-javac-" });
  const files = sources.map(([name, text], i) => {
    Deno.mkdirSync(join(folder, `${i}`));
    Deno.writeTextFileSync(join(folder, `${i}`, name), text);
    return join(folder, `${i}`, name);
  });
  const flags = ["-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "-proc:none", "-parameters", "-encoding", "UTF-8"];
  try {
    await run("javac", [...flags, "-cp", libraries, "-d", output, ...files]);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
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
  const pomText = Deno.readTextFileSync(pom);
  const list = await cached(`libraries-${version}-${digest([pomText])}`, (path) => {
    console.log(`Resolving Dubbo ${version}`);
    const goal = ["dependency:build-classpath", `-Dmdep.outputFile=${path}`];
    return run("mvn", ["--batch-mode", "--quiet", "--file", pom, `-Pdubbo-${version}`, ...goal]);
  });
  const libraries = Deno.readTextFileSync(list).trim();
  if (!libraries.split(":").every((jar) => existsSync(jar))) {
    await Deno.remove(list);
    return classPath(version);
  }
  const sources = sourcesFor(version);
  const classes = await cached(`classes-${version}-${digest([pomText, ...sources.flat()])}`, (path) => {
    console.log(`Compiling the Java peers for Dubbo ${version}`);
    return compile(sources, libraries, path);
  });
  return [classes, join(PROJECT, "src/main/resources"), libraries].join(":");
}

/** The class path of each version. Concurrent builds take turns. */
export async function build(): Promise<Record<string, string>> {
  await Deno.mkdir(TARGET, { recursive: true });
  using lock = await Deno.open(join(TARGET, "lock"), { create: true, write: true });
  await lock.lock(true);
  const paths: Record<string, string> = {};
  for (const version of ALL_DUBBO_VERSIONS) paths[version] = await classPath(version);
  return paths;
}
