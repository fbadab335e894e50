/**
 * Java Dubbo refuses a loopback host and listens on every interface, so its peers run in a network namespace that has
 * no other. As a program, this file is the first thing to run in there: it brings loopback up and runs its arguments.
 */
import { fileURLToPath } from "node:url";
import { ROOT } from "../../support/process.ts";

const UNSHARE = Deno.uid() === 0 ? ["-n"] : ["-r", "-n"];

export async function assertNamespacesWork(): Promise<void> {
  let reason;
  try {
    const { success, stderr } = await new Deno.Command("unshare", { args: [...UNSHARE, "true"] }).output();
    if (success) return;
    reason = new TextDecoder().decode(stderr).trim();
  } catch {
    reason = "there is no unshare command";
  }
  throw new Error(
    `Cannot make a network namespace (${reason}). Java Dubbo listens on every interface, so the interop tests run ` +
      "only inside one: use Linux with util-linux, as root or with unprivileged user namespaces allowed.",
  );
}

export function assertIsolated(): void {
  const up = Deno.networkInterfaces().filter(({ name }) => name !== "lo");
  if (up.length > 0 || !Deno.env.has("INTEROP_CLASS_PATHS")) {
    throw new Error("Java peers start only inside the namespace that `deno task test:interop [files]` makes");
  }
}

async function runToEnd(command: string, args: string[], env?: Record<string, string>): Promise<number> {
  return (await new Deno.Command(command, { args, env, cwd: ROOT }).spawn().status).code;
}

/** Runs a command in a namespace of its own, and gives its exit code. */
export function runIsolated(command: string[], env: Record<string, string>): Promise<number> {
  const enter = [Deno.execPath(), "run", "-A", fileURLToPath(import.meta.url)];
  return runToEnd("unshare", [...UNSHARE, ...enter, ...command], env);
}

/** What `ip link set lo up` does, without needing iproute2. */
function raiseLoopback(): void {
  const [AF_INET, SOCK_DGRAM, SIOCSIFFLAGS, IFF_UP] = [2, 2, 0x8914n, 1];
  const libc = Deno.dlopen("libc.so.6", {
    socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
    ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
    close: { parameters: ["i32"], result: "i32" },
  });
  const request = new Uint8Array(40);
  request.set(new TextEncoder().encode("lo"));
  new Uint16Array(request.buffer)[8] = IFF_UP;
  const socket = libc.symbols.socket(AF_INET, SOCK_DGRAM, 0);
  if (libc.symbols.ioctl(socket, SIOCSIFFLAGS, request) !== 0) throw new Error("Cannot bring loopback up");
  libc.symbols.close(socket);
  libc.close();
}

if (import.meta.main) {
  assertIsolated();
  raiseLoopback();
  Deno.exit(await runToEnd(Deno.args[0], Deno.args.slice(1)));
}
