/** What an idle connection costs each side. */
import { start, takePorts } from "./stage.ts";

const EXPOSE_GC = { Deno: ["--v8-flags=--expose-gc"], Node: ["--expose-gc"], Bun: [] };

export async function idle(_options, runtime) {
  const table = [];
  for (const protocol of ["tcp", "ws"]) {
    const port = takePorts();
    await using provider = start(runtime, "idle_side.ts", ["provider", protocol, port], EXPOSE_GC[runtime]);
    await provider.next();
    await using consumer = start(runtime, "idle_side.ts", ["consumer", protocol, port], EXPOSE_GC[runtime]);
    for (const [side, child] of Object.entries({ consumer, provider })) {
      table.push({ protocol, side, ...await child.next() });
    }
  }
  return { table };
}
