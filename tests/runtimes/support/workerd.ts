import { join } from "node:path";
import { spawn } from "../../support/process.ts";
import { freePort } from "../../support/wait.ts";
import { newFolder } from "./project.ts";
import { BIN } from "./tools.ts";

/** How Wrangler resolves packages. */
export const WORKER_CONDITIONS = "--conditions=workerd,worker,browser";

export interface WorkerSettings {
  compatibility_date: string;
  compatibility_flags?: string[];
}

/** Serves one bundled Worker on loopback, which is also all that it can reach. */
export async function startWorker(code: string, settings: WorkerSettings) {
  const folder = newFolder("workerd");
  const host = `127.0.0.1:${freePort()}`;
  Deno.writeTextFileSync(join(folder, "worker.js"), code);
  Deno.writeTextFileSync(
    join(folder, "config.capnp"),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "${settings.compatibility_date}",
          compatibilityFlags = ${JSON.stringify(settings.compatibility_flags ?? [])},
        )),
        (name = "internet", network = (allow = ["127.0.0.1/32"])),
      ],
      sockets = [(name = "http", address = "${host}", http = (), service = "main")],
    );`,
  );
  const child = spawn(BIN.workerd, ["serve", "config.capnp", "--verbose", "--control-fd=1"], { cwd: folder });
  try {
    await child.waitFor(/"event":"listen"/);
  } catch (error) {
    await child[Symbol.asyncDispose]();
    throw error;
  }
  return {
    host,
    printed: child.printed,
    async post(path: string, input: unknown = null, ms = 300_000) {
      const response = await fetch(`http://${host}${path}`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(input),
        signal: AbortSignal.timeout(ms),
      });
      if (response.ok) return await response.json();
      throw new Error(`${path} gave ${response.status} ${await response.text()}\n${child.printed.stderr.slice(-2000)}`);
    },
    [Symbol.asyncDispose]: child[Symbol.asyncDispose],
  };
}
