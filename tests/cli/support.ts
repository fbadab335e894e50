import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT, spawnDeno } from "../support/process.ts";

const CLI = ["-A", "--no-check", "adapters/cli/mod.ts"];
/** A busy machine, or a JVM that has only just started, may take longer than the default to answer a dial. */
const PATIENT = { DUBBO_CONSUMER_CONNECT_TIMEOUT: "20000" };

export function start(args, env = {}) {
  return spawnDeno([...CLI, ...args], { env: { ...PATIENT, ...env } });
}

/** Runs one command to its end. */
export async function dunnart(args, { env = {}, input = "" } = {}) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", ...CLI, ...args],
    cwd: ROOT,
    env: { NO_COLOR: "1", ...PATIENT, ...env },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  // A command that fails early does not read its input.
  const written = new Blob([input]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await child.output();
  await written;
  return { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
}

/** Commands that are given these variables, and that must end as expected. */
export function commands(env = {}) {
  const run = (args, options) => dunnart(args, { ...options, env: { ...env, ...options?.env } });
  async function ok(args, options) {
    const { code, stdout, stderr } = await run(args, options);
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
    return stdout;
  }
  return {
    ok,
    json: async (args, options) => JSON.parse(await ok([...args, "--json"], options)),
    async fails(expected, message, args, options) {
      const { code, stdout, stderr } = await run(args, options);
      assert.match(stderr, message);
      assert.deepEqual({ code, stdout }, { code: expected, stdout: "" }, stderr);
      assert.doesNotMatch(stderr, /s3cret/);
      return stderr;
    },
  };
}

/** Starts `serve` or `monitor` on a free port, and waits until it is up. */
export async function server(args, env = {}) {
  const child = start([...args, "--port", "0", "--json"], env);
  try {
    return { ...child, ...JSON.parse((await child.waitFor(/^\{"event":"started".*\}$/m))[0]) };
  } catch (error) {
    await child[Symbol.asyncDispose]();
    throw error;
  }
}

export function scratch() {
  const folder = Deno.makeTempDirSync({ prefix: "dunnart-cli-" });
  return {
    file(name, text) {
      Deno.writeTextFileSync(join(folder, name), text);
      return join(folder, name);
    },
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}
