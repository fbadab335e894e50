import { spawn } from "../../support/process.ts";

/** Runs a program to its end and gives what it printed. Fails with that if it does not exit with 0 in time. */
export async function run(command: string, args: string[], options: Parameters<typeof spawn>[2] = {}, ms = 600_000) {
  await using child = spawn(command, args, options);
  const { stdout } = await exitOf(child, `${command} ${args.join(" ")}`, ms);
  return stdout;
}

export async function exitOf(child: ReturnType<typeof spawn>, name: string, ms: number) {
  const timer = setTimeout(() => child.kill(), ms);
  const result = await child.exited.finally(() => clearTimeout(timer));
  if (result.code === 0) return result;
  const how = result.signal === "SIGKILL" ? `was still running after ${ms} ms` : `exited with ${result.code}`;
  throw new Error(`${name} ${how}:\n${result.stdout.slice(-4000)}\n${result.stderr.slice(-4000)}`);
}
