/** Runs the whole shop on one machine. In production, each of these processes is a deployment of its own. */
import { type ChildProcess, fork } from "node:child_process";
import process from "node:process";

const children: ChildProcess[] = [];

function start(file: string, env: Record<string, string>): ChildProcess {
  const child = fork(new URL(file, import.meta.url), { env: { ...process.env, ...env } });
  children.push(child);
  return child;
}

/** Resolves to the provider's address. */
function startShipping(name: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    start("shipping/main.ts", { NAME: name, PORT: "0" })
      .once("message", resolve)
      .once("exit", () => reject(new Error(`${name} did not start`)));
  });
}

const stopAll = () => children.forEach((child) => child.kill());
process.on("exit", stopAll).on("SIGTERM", stopAll);
// Ctrl-C reaches the children by itself.
process.on("SIGINT", () => {});

const addresses = await Promise.all(["shipping-1", "shipping-2"].map(startShipping));
start("server/main.ts", { SHIPPING: addresses.join(",") }).once("exit", (code) => {
  process.exitCode = code ?? 0;
  if (code) stopAll();
});
