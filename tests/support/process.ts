import { fileURLToPath } from "node:url";
import { eventually } from "./wait.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** Starts a program in the project's root and gathers all that it prints. `await using` kills it. */
export function spawn(command: string, args: string[], options: { env?: Record<string, string>; cwd?: string } = {}) {
  const child = new Deno.Command(command, {
    args,
    cwd: options.cwd ?? ROOT,
    env: { NO_COLOR: "1", ...options.env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const printed = { stdout: "", stderr: "" };
  let over = false;
  const gather = async (name: "stdout" | "stderr") => {
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) printed[name] += text;
  };
  const exited = Promise.all([child.status, gather("stdout"), gather("stderr")]).then(([status]) => {
    over = true;
    return { code: status.code, signal: status.signal, ...printed };
  });

  function kill(signal: Deno.Signal = "SIGKILL") {
    try {
      child.kill(signal);
    } catch { /* It has exited already. */ }
  }

  return {
    pid: child.pid,
    printed,
    exited,
    kill,
    /** The first match in its output. Fails with that output if it exits or takes too long. */
    async waitFor(pattern: RegExp, ms = 60_000): Promise<RegExpMatchArray> {
      const find = () => printed.stdout.match(pattern) ?? printed.stderr.match(pattern);
      await eventually(() => over || find() !== null, ms).catch(() => {});
      const match = find();
      if (!match) throw new Error(`${command} never printed ${pattern}:\n${printed.stdout}\n${printed.stderr}`);
      return match;
    },
    async [Symbol.asyncDispose]() {
      kill();
      await exited;
    },
  };
}

/** `deno run` with these arguments, permissions included. */
export function spawnDeno(args: string[], options?: Parameters<typeof spawn>[2]) {
  return spawn(Deno.execPath(), ["run", "--quiet", ...args], options);
}
