/** Where the benchmark runs: a copy of the source beneath the peers' packages, so that every runtime resolves them alike. */
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { cp, rm } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { installOnce } from "../runtimes/support/tools.ts";
import { ROOT } from "../support/process.ts";

const MANIFEST = "tests/bench/dependencies.json";
const digest = (text) => createHash("sha256").update(text).digest("hex").slice(0, 8);

// Checkouts may share one .cache, so each manifest has its own packages, and each checkout its own stage.
const PACKAGES = join(ROOT, ".cache", `bench-${digest(Deno.readTextFileSync(join(ROOT, MANIFEST)))}`);
export const STAGE = join(PACKAGES, `stage-${digest(ROOT)}`);

export const RUNTIMES = {
  Deno: [Deno.execPath(), "run", "-A", "--quiet", "--no-lock", "--config=deno.json"],
  Node: [join(PACKAGES, "node_modules/.bin/node"), "--no-warnings"],
  Bun: [join(PACKAGES, "node_modules/.bin/bun")],
};

export async function prepareStage() {
  await installOnce(MANIFEST, PACKAGES);
  await rm(STAGE, { recursive: true, force: true });
  for (const path of ["mod.ts", "src", "adapters", "tests/bench"]) {
    await cp(join(ROOT, path), join(STAGE, path), { recursive: true });
  }
  await cp(join(ROOT, MANIFEST), join(STAGE, "package.json"));
  await Deno.writeTextFile(join(STAGE, "deno.json"), '{ "nodeModulesDir": "manual" }');
}

/** A process that has said nothing for this long is taken to hang. */
const SILENCE_LIMIT = 60_000;
/** How much of a process's other output is kept, to explain its failure. */
const LOG_LIMIT = 2000;

/**
 * Starts a file of tests/bench on a runtime, with the runtime's own `flags`. It talks in lines of JSON objects.
 * `await using` kills it.
 */
export function start(runtime, file, args, flags = []) {
  const [command, ...usual] = RUNTIMES[runtime];
  const child = spawn(command, [...usual, ...flags, `tests/bench/${file}`, ...args.map(String)], {
    cwd: STAGE,
    env: { ...Deno.env.toObject(), NO_COLOR: "1", NODE_ENV: "production" },
  });
  let log = "";
  const keep = (text) => log = `${log}${text}\n`.slice(-LOG_LIMIT);
  for (const emitter of [child, child.stdin]) emitter.on("error", keep);
  child.stderr.on("data", keep);
  const closed = new Promise((resolve) => child.on("close", resolve));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  /** Its next message. Fails with its output if it exits or hangs. */
  async function next(limit = SILENCE_LIMIT) {
    const timer = setTimeout(() => {
      keep(`No answer in ${limit} ms`);
      child.kill("SIGKILL");
    }, limit);
    try {
      for (let line; !(line = await lines.next()).done; keep(line.value)) {
        if (line.value.startsWith('{"')) return JSON.parse(line.value);
      }
      await closed;
      throw new Error(`${file} ${args.join(" ")} failed on ${runtime}:\n${log}`);
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    pid: child.pid,
    log: () => log,
    next,
    ask(message) {
      child.stdin.write(`${JSON.stringify(message)}\n`);
      return next(SILENCE_LIMIT + (message.ms ?? 0));
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await closed;
    },
  };
}

let nextPort = 10_000;

/** The first of `count` ports in a row. The namespace is ours alone, so they are free. */
export function takePorts(count = 1) {
  nextPort += count;
  return nextPort - count;
}

/** A process's peak resident memory in MB. */
export async function peakMemory(pid) {
  return Number(/VmHWM:\s*(\d+)/.exec(await Deno.readTextFile(`/proc/${pid}/status`))[1]) / 1024;
}
