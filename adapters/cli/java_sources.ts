/** Where `generate` and `check` learn of a Java API: jars and class folders, or the definitions in a metadata centre. */
import { quote } from "../../src/util/text.ts";
import { type JavaDefinition, readDefinitions } from "../java/api/definition.ts";
import { BadInput } from "../java/classfile/bytes.ts";
import { ClassPath } from "../java/classfile/class_path.ts";
import { openRoots, type Root } from "../java/classfile/roots.ts";
import { fitsGroupAndVersion, groupAndVersion, listProviders, type Provider } from "./directory.ts";
import { failingAs, Failure } from "./failure.ts";
import { unreadable } from "./input.ts";
import { type CommandLine, SOURCE } from "./options.ts";
import type { Session } from "./session.ts";

/** Opens the jars and folders, and those of `--lib`. A class is read only during `work`, so its faults show there. */
export async function withClassPath<Result>(
  given: CommandLine,
  paths: readonly string[],
  work: (classes: ClassPath) => Result,
): Promise<Result> {
  const elsewhere = ([...SOURCE, "group", "version"] as const).find((option) => given.has(option));
  if (elsewhere) throw new Failure("usage", `--${elsewhere} is for published definitions: give it or a jar, not both`);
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

/** None where there is only a metadata centre. */
export async function providersIfListed(session: Session): Promise<Provider[]> {
  const { given, host } = session;
  if (given.has("lib")) throw new Failure("usage", "--lib applies only with a jar");
  return host.registries.length > 0 ? await listProviders(session) : [];
}

/**
 * What Java providers have published of an interface, for `--group` and `--version`. Definitions outlive their
 * applications, so if some have a provider now, only those are given.
 */
export async function publishedDefinitions(
  { given, host }: Session,
  interfaceName: string,
  providers: readonly Provider[],
): Promise<JavaDefinition[]> {
  const center = host.metadataCenter;
  if (!center?.findForeign) {
    const fix = "give a jar, or the --registry or --config that the Java providers use";
    throw new Failure("usage", `There is no metadata centre that holds Java's definitions: ${fix}`);
  }
  const only = groupAndVersion(given);
  const texts = await failingAs("unavailable", () => center.findForeign!(interfaceName));
  const all = readDefinitions(texts, host.log).filter(({ service }) => fitsGroupAndVersion(only, service));
  const served = all.filter(({ service, application }) =>
    providers.some((it) => it.service.key === service.key && it.parameters.application === application)
  );
  return served.length > 0 ? served : all;
}
