import { hostPort, messageOf } from "../../util.ts";

/** Each runtime has its own way to say which failure this is: a code, a class name or only words. */
function signature(error: unknown): string {
  const { code, name, errors } = Object(error);
  return `${code} ${name} ${messageOf(error)} ${Array.isArray(errors) ? errors.map(signature) : ""}`;
}

function explain(action: string, error: unknown, reasons: readonly (readonly [RegExp, string])[]): Error {
  const text = signature(error);
  const reason = reasons.find(([pattern]) => pattern.test(text))?.[1] ?? messageOf(error);
  return new Error(`Cannot ${action}: ${reason}`, { cause: error });
}

const NO_PERMISSION = [/Requires net access/, "Deno has no network permission; run it with --allow-net"] as const;
const NO_SUCH_HOST = [/ENOTFOUND|EAI_|failed to lookup/, "the host name does not resolve"] as const;
const NO_DESCRIPTORS = [/EMFILE|Too many open files/, "no file descriptor is left; raise `ulimit -n`"] as const;

/** `fix` completes "set ..." for a host or a port that cannot be had. */
export function listenError(
  host: string,
  port: number,
  error: unknown,
  fix = { host: "host to one it has, and advertisedHost", port: "the protocol's port" },
): Error {
  return explain(`listen on ${hostPort(host, port)}`, error, [
    NO_PERMISSION,
    NO_SUCH_HOST,
    NO_DESCRIPTORS,
    [
      /EADDRINUSE|AddrInUse/,
      `the port is in use; stop what holds it, or set ${fix.port} (0 picks a free one, and gives each worker of a ` +
      "node:cluster its own)",
    ],
    [/EADDRNOTAVAIL|AddrNotAvailable/, `this machine has no such address; set ${fix.host}`],
    [/EACCES|PermissionDenied/, "the system forbids it; ports below 1024 need privileges"],
  ]);
}

export function connectError(host: string, port: number, error: unknown): Error {
  return explain(`connect to ${hostPort(host, port)}`, error, [
    NO_PERMISSION,
    NO_SUCH_HOST,
    NO_DESCRIPTORS,
    [/ECONNREFUSED|ConnectionRefused/, "connection refused; check that the server runs, and on that host and port"],
  ]);
}
