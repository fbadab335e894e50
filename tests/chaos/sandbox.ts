/**
 * Runs a program again in network, process and mount namespaces of its own. It can then make hosts and drop packets
 * without touching the machine, and the kernel removes its processes, links and files however it ends.
 */

import { natsBinary } from "../support/nats_binary.ts";
import { ROOT } from "../support/process.ts";

const INSIDE = "DUNNART_SANDBOX";
/** Covered by a file system that only the sandbox sees. Unlike /tmp, it cannot be where the project or Deno is. */
const SCRATCH = "/run/lock";
const PREPARE = `ip link set lo up && mount -t tmpfs scratch ${SCRATCH} && exec "$@"`;
const PROBE = "ip link add name probe0 type bridge && ip link add name probe1 type veth peer name probe2 && " +
  "nft add table inet probe && ss -V && nsenter -V";

/** Root's tools are often not on another user's PATH. */
const environment = () => ({ [INSIDE]: "1", TMPDIR: SCRATCH, PATH: `${Deno.env.get("PATH")}:/usr/sbin:/sbin` });

function sandboxed(command: string[], output: "inherit" | "piped"): Deno.Command {
  const asRoot = Deno.uid() === 0 ? [] : ["--map-root-user"];
  const unshare = ["unshare", ...asRoot, "--net", "--pid", "--mount-proc", "--fork", "--kill-child"];
  return new Deno.Command("setpriv", {
    args: ["--pdeathsig", "KILL", ...unshare, "sh", "-c", PREPARE, "sh", ...command],
    env: environment(),
    cwd: ROOT,
    stdout: output,
    stderr: output,
  });
}

/** Why no sandbox can be made here, if none can. */
async function obstacle(): Promise<string | undefined> {
  try {
    const { success, stderr } = await sandboxed(["sh", "-c", PROBE], "piped").output();
    return success ? undefined : new TextDecoder().decode(stderr).trim();
  } catch (error) {
    return (error as Error).message;
  }
}

export function inSandbox(): boolean {
  return Deno.env.has(INSIDE) && Deno.pid === 1;
}

/** Runs the main module in a sandbox, which can download nothing, and exits as it does. */
export async function restartInSandbox(): Promise<never> {
  const reason = await obstacle();
  if (reason) {
    console.error(
      `Cannot make a network of its own (${reason}).\nIt needs Linux with util-linux, iproute2 and nftables ` +
        "(apt install iproute2 nftables), and either root or unprivileged user namespaces.",
    );
    Deno.exit(2);
  }
  Deno.env.set("NATS_SERVER", await natsBinary());
  await run([Deno.execPath(), "install", "--quiet"]);
  const child = sandboxed([Deno.execPath(), "run", "-A", Deno.mainModule, ...Deno.args], "inherit").spawn();
  Deno.exit((await child.status).code);
}

/** Runs a command to its end, which must be a success, and gives what it printed. */
export async function run([command, ...args]: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd: ROOT }).output();
  if (!success) throw new Error(`${command} ${args.join(" ")} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

/** The command that replaces all of a namespace's rules for arriving packets, in one step. */
export function firewall(rules: string[]): string[] {
  if (!inSandbox()) throw new Error("Packets are filtered only inside the sandbox");
  const chain = ["type filter hook input priority 0", ...rules].join("; ");
  return ["nft", `flush ruleset; table inet faults { chain arriving { ${chain}; }; }`];
}
