import { classPathOf, load } from "../../generate/support.ts";
import { generateContracts } from "../../../adapters/java/generate/mod.ts";
import type { DubboVersion } from "./build.ts";

/** The folder of the peers' compiled classes. */
export function classFolder(version: DubboVersion): string {
  return JSON.parse(Deno.env.get("INTEROP_CLASS_PATHS")!)[version].split(":")[0];
}

/** The exports of the module that is generated for these interfaces, and what could not be written. */
export async function generated(version: DubboVersion, names: string[]) {
  const { source, problems } = generateContracts(await classPathOf(classFolder(version)), names);
  return { contracts: await load(source), problems };
}
