/** One of tests/chaos/programs, running on a host and taking commands. */

import { ROOT } from "../support/process.ts";
import type { Host } from "./network.ts";

/** A command that takes longer than this has hung. */
const PATIENCE = 90_000;
const LOG_KEPT = 20_000;

export class Program {
  readonly host: Host;
  /** The end of what it has logged. */
  log = "";
  /** True once it has ended without being told to. */
  crashed = false;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #waiting: PromiseWithResolvers<unknown>[] = [];
  readonly #ended: Promise<void>;
  #killed = false;

  /** `config` is the deno.json that says which version `@dunnart/rpc` is. */
  constructor(host: Host, name: string, config: string) {
    this.host = host;
    const [command, ...args] = host.enter;
    this.#child = new Deno.Command(command, {
      args: [...args, Deno.execPath(), "run", "-qA", `--config=${config}`, `tests/chaos/programs/${name}.ts`],
      cwd: ROOT,
      env: { NO_COLOR: "1" },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    this.#input = this.#child.stdin.getWriter();
    const { status, stdout, stderr } = this.#child;
    this.#ended = Promise.all([status, this.#read(stdout), this.#read(stderr)]).then(() => {
      this.crashed = !this.#killed;
      for (const { reject } of this.#waiting.splice(0)) reject(new Error(`${host.name} ended`));
    });
  }

  async #read(stream: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<void> {
    let unfinished = "";
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      const lines = (unfinished + text).split("\n");
      unfinished = lines.pop()!;
      for (const line of lines) {
        if (line.startsWith("result ")) this.#waiting.shift()?.resolve(JSON.parse(line.slice("result ".length)));
        else this.log = `${this.log}${line}\n`.slice(-LOG_KEPT);
      }
    }
  }

  async ask<Result>(command: string, argument?: unknown): Promise<Result> {
    if (this.crashed) throw new Error(`${this.host.name} ended`);
    const result = Promise.withResolvers<unknown>();
    this.#waiting.push(result);
    const timer = setTimeout(() => result.reject(new Error(`${this.host.name} did not finish ${command}`)), PATIENCE);
    // A write fails only when the process has ended, which rejects the result.
    this.#input.write(new TextEncoder().encode(`${JSON.stringify([command, argument])}\n`)).catch(() => {});
    return await result.promise.finally(() => clearTimeout(timer)) as Result;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#killed = true;
    try {
      this.#child.kill("SIGKILL");
    } catch { /* It has exited already. */ }
    await this.#ended;
    await this.#input.close().catch(() => {});
  }
}
