import { RpcError, type RpcErrorCode } from "../../src/service/error.ts";
import { messageOf } from "../../src/util/text.ts";
import { OutputClosed, remark } from "./terminal.ts";
import { formatValue } from "./values.ts";

export const EXIT = { ok: 0, failed: 1, usage: 2, not_found: 3, unavailable: 4, timeout: 5, unauthorized: 6 } as const;

type Kind = Exclude<keyof typeof EXIT, "ok">;

export const EXIT_MEANINGS: Record<keyof typeof EXIT, string> = {
  ok: "Success",
  failed: "The method threw, or something else failed",
  usage: "A bad option, argument, rule or configuration",
  not_found: "No such service, method, provider or rule",
  unavailable: "A registry or provider is unreachable or overloaded",
  timeout: "The deadline passed",
  unauthorized: "A token or credentials were refused",
};

const KINDS: Partial<Record<RpcErrorCode, Kind>> = {
  invalid_argument: "usage",
  not_found: "not_found",
  no_provider: "not_found",
  unavailable: "unavailable",
  limit_exceeded: "unavailable",
  timeout: "timeout",
  unauthorized: "unauthorized",
};

/** How NATS and ZooKeeper turn an account away. Their errors have no code that tells it. */
const REFUSED =
  /authorization violation|authentication (expired|revoked)|permissions violation|the account may not|\(NO_AUTH\)|refused the username/i;

/** A failure that the command line itself has found. */
export class Failure extends Error {
  readonly kind: Kind;

  constructor(kind: Kind, message: string) {
    super(message);
    this.kind = kind;
  }
}

/** Gives a failure that has no kind yet this one. A server that refuses the account is not `unavailable`. */
export async function failingAs<T>(kind: Kind, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const hasKind = kindOf(error) !== "failed" || error instanceof RpcError || error instanceof OutputClosed;
    if (hasKind) throw error;
    const message = messageOf(error);
    throw new Failure(kind === "unavailable" && REFUSED.test(message) ? "unauthorized" : kind, message);
  }
}

function kindOf(error: unknown): Kind {
  if (error instanceof Failure) return error.kind;
  if (error instanceof RpcError) return KINDS[error.code] ?? "failed";
  // Dunnart refuses bad settings and rules with these.
  return error instanceof TypeError || error instanceof SyntaxError ? "usage" : "failed";
}

/** Prints a failure, and gives its exit code. */
export async function report(error: unknown, json: boolean): Promise<number> {
  const kind = kindOf(error);
  const message = messageOf(error);
  const { name, applicationCode, data }: Partial<RpcError> = error instanceof RpcError ? error : {};
  const code = error instanceof RpcError ? error.code : kind;
  const thrown = code === "application" ? { name, applicationCode } : {};
  if (json) {
    const fields = Object.entries({ code, message, ...thrown, data }).filter(([, value]) => value !== undefined);
    await remark(formatValue({ error: Object.fromEntries(fields) }, "exact"));
  } else if (code === "application") {
    await remark(`dunnart: The method threw ${name}${applicationCode ? ` (${applicationCode})` : ""}: ${message}`);
    if (data !== undefined) await remark(`  data: ${formatValue(data, "exact")}`);
  } else {
    // A bad config file lists its problems one to a line. A peer's text gets no lines of its own.
    const lines = error instanceof RpcError ? [message] : message.split("\n");
    for (const [i, line] of lines.entries()) await remark(i === 0 ? `dunnart: ${line}` : `  ${line.trim()}`);
  }
  return EXIT[kind];
}
