/** What a new process pays, as on Workers and Lambda: the import, and the time until its first call is answered. */
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { run } from "../runtimes/support/run.ts";
import { STAGE, start, takePorts } from "./stage.ts";

const STARTS_PER_ROUND = 3;
/** The programs of cold_side.ts, each with the provider that it calls. */
const PROGRAMS = { consumer: "dunnart:tcp", client: "dunnart:http", provider: undefined };

/** Installs the npm package, since importing the source would time the stripping of its types. */
export async function stagePackage() {
  const folder = join(STAGE, "node_modules/@dunnart/rpc");
  await mkdir(folder, { recursive: true });
  const tarball = (await run(Deno.execPath(), ["task", "--quiet", "pack", STAGE])).trim();
  await run("tar", ["-xzf", tarball, "--strip-components=1", "-C", folder]);
}

export async function coldStart({ rounds }, runtime) {
  const times = [];
  for (const [program, callee] of Object.entries(PROGRAMS)) {
    const port = takePorts();
    await using provider = callee && start(runtime, "side.ts", ["provider", callee, port]);
    await provider?.next();
    const startOnce = async () => {
      await using child = start(runtime, "cold_side.ts", [program, port]);
      return await child.next();
    };
    // The first start fills the file caches, and warms the provider.
    await startOnce();
    const starts = [];
    while (starts.length < rounds * STARTS_PER_ROUND) starts.push(await startOnce());
    for (const step of Object.keys(starts[0])) {
      times.push({ step, subject: program, values: starts.map((one) => one[step]) });
    }
  }
  return { times };
}
