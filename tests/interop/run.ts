/**
 * `deno task test:interop [test files and deno test flags]` runs the tests that need Java Dubbo or ZooKeeper.
 * `deno task test:interop --exec <command...>` runs any command in the same setting, such as a benchmark.
 */
import { build, run } from "./support/build.ts";
import { assertNamespacesWork, runIsolated } from "./support/namespace.ts";

function testCommand(args: string[]): string[] {
  const files = args.some((arg) => arg.endsWith(".ts")) ? [] : ["tests/interop"];
  return [Deno.execPath(), "test", "-A", "--no-check", "--cached-only", ...args, ...files];
}

try {
  await assertNamespacesWork();
  const classPaths = await build();
  // Nothing can be downloaded from inside the namespace.
  await run(Deno.execPath(), ["install", "--quiet"]);
  const command = Deno.args[0] === "--exec" ? Deno.args.slice(1) : testCommand(Deno.args);
  Deno.exit(await runIsolated(command, { INTEROP_CLASS_PATHS: JSON.stringify(classPaths) }));
} catch (error) {
  console.error((error as Error).message);
  Deno.exit(1);
}
