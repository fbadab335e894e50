/** Where `generate` and `check` learn of a Java API: jars and class folders, or the definitions in a metadata centre. */
import { quote } from "../../src/util/text.ts";
import { type JavaDefinition, readDefinitions } from "../java/api/definition.ts";
import { BadInput } from "../java/classfile/bytes.ts";
import { ClassPath } from "../java/classfile/class_path.ts";
import { openRoots, type Root } from "../java/classfile/roots.ts";
import { failingAs, Failure } from "./failure.ts";
import { unreadable } from "./input.ts";
import type { CommandLine } from "./options.ts";
import type { Session } from "./session.ts";

/** Opens the jars and folders, and those of `--lib`. A class is read only during `work`, so its faults show there. */
export async function withClassPath<Result>(
  given: CommandLine,
  paths: readonly string[],
  work: (classes: ClassPath) => Result,
): Promise<Result> {
  const elsewhere = (["registry", "config"] as const).find((option) => given.has(option));
  if (elsewhere) throw new Failure("usage", `Give jars or --${elsewhere}, not both; --service names an interface`);
  try {
    const roots: Root[] = [];
    for (const [i, path] of [...paths, ...given.all("lib")].entries()) {
      const opened = await openRoots(path, i >= paths.length).catch((error) => {
        throw error instanceof BadInput ? error : unreadable(path, error);
      });
      if (opened.every(({ files }) => files.size === 0) && i < paths.length) {
        throw new Failure("usage", `${quote(path)} holds no compiled class: give the API's jar, or target/classes`);
      }
      roots.push(...opened);
    }
    return work(new ClassPath(roots));
  } catch (error) {
    throw error instanceof BadInput ? new Failure("usage", error.message) : error;
  }
}

/** What Java providers have published of an interface, in order of service and application. */
export async function publishedDefinitions({ host }: Session, interfaceName: string): Promise<JavaDefinition[]> {
  const center = host.metadataCenter;
  if (!center?.findForeign) {
    const fix = "give a jar, or the --registry or --config that the Java providers use";
    throw new Failure("usage", `There is no metadata centre that holds Java's definitions: ${fix}`);
  }
  return readDefinitions(await failingAs("unavailable", () => center.findForeign!(interfaceName)), host.log);
}
