import { join } from "node:path";
import { ROOT } from "../../support/process.ts";
import { installOnce, installTools } from "../support/tools.ts";

export const HOST_TOOLS = join(ROOT, ".cache/hosts");

export async function installHostTools(): Promise<void> {
  await Promise.all([installTools(), installOnce("tests/runtimes/tools/hosts/package.json", HOST_TOOLS)]);
}
