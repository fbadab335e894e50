import { mkdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import process from "node:process";
import { closest } from "../../../src/util/suggest.ts";
import { messageOf, quote } from "../../../src/util/text.ts";
import { type JavaDefinition, mergedClasses } from "../../java/api/definition.ts";
import { shortName } from "../../java/api/model.ts";
import { findServices } from "../../java/api/services.ts";
import type { ClassPath } from "../../java/classfile/class_path.ts";
import { NOT_IN_JARS } from "../../java/generate/mapper.ts";
import { generateContracts, type Generated, HEADER } from "../../java/generate/mod.ts";
import { Failure } from "../failure.ts";
import { unreadable } from "../input.ts";
import { providersIfListed, publishedDefinitions, withClassPath } from "../java_sources.ts";
import { type Command, type CommandLine, SOURCE } from "../options.ts";
import { type Session, withSession } from "../session.ts";
import { loggerFor } from "../settings.ts";
import { counted, print, printJson, safe } from "../terminal.ts";

const IN_A_FOLDER = "contracts.ts";

function isPattern(wanted: string): boolean {
  return wanted.endsWith(".*");
}

/** The names that one `--service` means. A nested interface may be written with dots. */
function matching(wanted: string, names: readonly string[]): string[] {
  if (isPattern(wanted)) return names.filter((name) => name.startsWith(wanted.slice(0, -1)));
  if (names.includes(wanted)) return [wanted];
  return names.filter((name) => `.${name.replaceAll("$", ".")}`.endsWith(`.${wanted.replaceAll("$", ".")}`));
}

function noSuchInterface(wanted: string, known: readonly string[]): Failure {
  const likely = closest(wanted, known.flatMap((name) => [name, shortName(name)]));
  return new Failure(
    "not_found",
    `No interface matches ${quote(wanted)}${likely ? `; did you mean ${quote(likely)}?` : ""}`,
  );
}

function fromJars(given: CommandLine, classes: ClassPath): Generated {
  const own = (): string[] => findServices(classes, classes.own());
  const chosen = given.all("service").flatMap((wanted) => {
    const found = matching(wanted, classes.names()).flatMap((name) => classes.find(name) ?? []);
    const names = isPattern(wanted)
      ? findServices(classes, found)
      : found.filter(({ kind }) => kind === "interface").map(({ name }) => name);
    if (names.length === 0) throw noSuchInterface(wanted, own());
    return names;
  });
  const names = given.has("service") ? chosen : own();
  if (names.length === 0) throw new Failure("not_found", "Found no service interface: name one with --service");
  return generateContracts(classes, names);
}

async function fromCenter(session: Session): Promise<Generated> {
  const { given, host } = session;
  const providers = await providersIfListed(session);
  const listed = [...new Set(providers.map(({ service }) => service.name))];

  async function choose(name: string): Promise<JavaDefinition[]> {
    const [first, ...others] = await publishedDefinitions(session, name, providers);
    const sourceOf = ({ classes }: JavaDefinition): string => generateContracts(classes, [name]).source;
    if (others.some((other) => sourceOf(other) !== sourceOf(first))) {
      const chosen = `${first.service.key} of ${first.application}`;
      host.log.warn(`The definitions of ${name} differ. ${chosen} is used: --group and --version choose another`);
    }
    return first ? [first] : [];
  }

  const definitions: JavaDefinition[] = [];
  for (const wanted of given.has("service") ? given.all("service") : [undefined]) {
    const found = wanted === undefined ? listed : matching(wanted, listed);
    // A definition is there even when no provider is running.
    const names = found.length === 0 && wanted && !isPattern(wanted) ? [wanted] : found;
    const before = definitions.length;
    for (const name of names) definitions.push(...await choose(name));
    if (definitions.length > before) continue;
    if (wanted && found.length === 0) throw noSuchInterface(wanted, listed);
    const what = wanted ? `of ${quote(wanted)}` : "of any listed service";
    throw new Failure("not_found", `No Java provider has published a definition ${what}: generate from the API's jar`);
  }
  return generateContracts(mergedClasses(definitions), definitions.map(({ service }) => service.name));
}

async function outputPath(out: string): Promise<string> {
  const isFolder = /[\\/]$/.test(out) || await stat(out).then((it) => it.isDirectory(), () => !/\.\w+$/.test(out));
  return isFolder ? join(out, IN_A_FOLDER) : out;
}

/** Undefined if there is no such file. Git may have changed its line ends. */
async function existing(path: string): Promise<string | undefined> {
  try {
    return (await readFile(path, "utf8")).replaceAll("\r\n", "\n");
  } catch (error) {
    if (Object(error).code !== "ENOENT") throw unreadable(path, error);
  }
}

/** The file appears whole or not at all. */
async function write(path: string, source: string): Promise<void> {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(draft, source);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw new Failure("failed", `Cannot write ${quote(path)}: ${messageOf(error)}`);
  }
}

async function deliver(given: CommandLine, { source, services, problems }: Generated): Promise<void> {
  const log = loggerFor(given);
  for (const problem of problems) log.warn(problem);
  if (problems.some((problem) => problem.includes(NOT_IN_JARS))) {
    log.warn(
      "Give the missing jars with --lib. Until then, an object that is sent back to Java loses any field left out",
    );
  }
  const summary = { services: Object.fromEntries(services), problems };
  const out = given.text("out");
  if (out === undefined) return await (given.has("json") ? printJson({ ...summary, source }) : print(source.trimEnd()));

  const file = await outputPath(out);
  const before = await existing(file);
  const changed = before !== source;
  if (changed && given.has("check")) {
    const state = before === undefined ? "does not exist" : "is out of date";
    throw new Failure("failed", `${quote(file)} ${state}: run the same command without --check`);
  }
  if (before?.trim() && !before.includes(HEADER)) {
    throw new Failure("usage", `${quote(file)} was not written by this command: remove it, or give another --out`);
  }
  if (changed) await write(file, source);
  const methods = [...services.values()].reduce((sum, count) => sum + count, 0);
  const outcome = changed ? `Wrote ${file}` : `${file} is up to date`;
  const line = `${outcome}: ${counted(services.size, "service")}, ${counted(methods, "method")}`;
  await (given.has("json") ? printJson({ file, changed, ...summary }) : print(safe(line)));
}

export const generate: Command = {
  summary: "Write contracts from a Java API",
  usage: ["generate JAR... [options]", "generate --registry ADDRESS [options]"],
  details: `JAR is a jar, a Spring Boot jar, or a folder of classes or jars. No JDK is needed. With none, it reads the
definitions that Java providers have published, which lack type arguments, exceptions and annotations.
Whatever cannot be mapped is named in a warning, and the rest is still written.

  dunnart generate orders-api.jar --out contracts.ts
  dunnart generate -r zookeeper://127.0.0.1:2181 --service OrderService --out contracts.ts`,
  options: ["out", "service", "lib", "check", ...SOURCE, "group", "version", "timeout"],
  operands: [0, Infinity],
  async run(given) {
    if (given.has("check") && !given.has("out")) throw new Failure("usage", "--check needs --out, the file to check");
    const { operands } = given;
    if (operands.length > 0) {
      return await deliver(
        given,
        await withClassPath(given, operands, (it) => fromJars(given, it)),
      );
    }
    await withSession(given, async (session) => await deliver(given, await fromCenter(session)), { rules: false });
  },
};
