/** Decides what a caller learns when a provider's handler, filter or schema throws. */
import { declaredError, errorOfClass } from "../service/declared.ts";
import { isReceived, mayHaveRun, ownCode, RpcError } from "../service/error.ts";
import type { MethodDescriptor } from "../service/method.ts";
import type { Schema } from "../service/schema.ts";
import type { Logger } from "../util/logger.ts";
import { now } from "../util/time.ts";
import type { Call } from "./call.ts";
import { FailureLog } from "./failure_log.ts";

/** A timer may fire this many ms early. */
const TIMER_ERROR = 2;

/** The parts of a thrown value that a caller may get. */
interface Thrown {
  readonly name: string;
  readonly message: string;
  readonly applicationCode?: string | number;
  readonly data?: unknown;
}

function partsOf(thrown: unknown): Thrown {
  if (Object(thrown) !== thrown) return { name: "Error", message: String(thrown) };
  try {
    const { name, message, code, applicationCode, data } = thrown as Record<string, unknown>;
    return {
      name: typeof name === "string" ? name : "Error",
      message: typeof message === "string" ? message : "",
      applicationCode: ownCode(applicationCode ?? code),
      data,
    };
  } catch {
    // A getter of a thrown object may throw in its turn.
    return { name: "Error", message: "" };
  }
}

/** A user's subclass may have a `status` of its own, which protocols would take for a declared error's. */
function withoutStatus(error: RpcError): RpcError {
  if (error.status === undefined) return error;
  return new RpcError(error.code, error.message, { ...error, status: undefined, cause: error });
}

/** Turns what one method's code throws into errors that are fit to send. Each keeps the original as its `cause`. */
export class Failures {
  readonly #method: MethodDescriptor;
  readonly #redacts: boolean;
  readonly #log: FailureLog;

  constructor(method: MethodDescriptor, redactErrors: boolean, log: Logger) {
    this.#method = method;
    this.#redacts = redactErrors;
    this.#log = FailureLog.of(log);
  }

  readonly ofHandler = (call: Call, thrown: unknown, midStream?: boolean): RpcError => {
    // A nested call shares this one's deadline, and its timer may be the first to fire.
    const isTimeout = thrown instanceof RpcError && thrown.code === "timeout";
    if (isTimeout && call.expiresAt - now() < TIMER_ERROR) call.expire();
    if (call.cancelled) return call.cancelled;
    if (call.declined && thrown === call.declined) {
      // The handler answers only for its own run, and a stream that has begun to flow cannot be sent again.
      if (midStream || call.input || call.ranEarlier) return mayHaveRun(call.declined);
      call.ran = false;
      return call.declined;
    }
    return this.#asDeclared(thrown) ?? this.#undeclared(call, "A handler threw", thrown);
  };

  /** For what leaves the filters or a schema. That may be the handler's failure, which is already fit to send. */
  readonly ofChain = (call: Call, thrown: unknown): RpcError => {
    const message = "A provider filter or schema threw";
    if (!(thrown instanceof RpcError)) return this.internal(call, message, thrown);
    const looksDeclared = thrown.code === "application" && thrown.status !== undefined;
    if (looksDeclared) return this.#asDeclared(thrown) ?? this.#undeclared(call, message, thrown);
    // A nested call fails with the very error that cancelled this one, which is no secret and no fault.
    if (this.#method.strict && isReceived(thrown)) return call.cancelled ?? this.#undeclared(call, message, thrown);
    return withoutStatus(call.ran ? mayHaveRun(thrown) : thrown);
  };

  /** For what a strict provider is about to send. If encoding the reply failed, `cause` may be a getter's own error. */
  ofReply(call: Call, error: RpcError): RpcError {
    const mayQuoteThrow = error.code === "serialization" && error.cause !== undefined && error !== call.cancelled;
    if (!mayQuoteThrow) return error;
    const errorId = this.#report(call, "error", "A reply cannot be encoded", error);
    return new RpcError("serialization", `Cannot encode the reply; the provider's log has the cause under ${errorId}`, {
      errorId,
    });
  }

  /** Logs a fault in the provider's own code, and tells the caller only that there was one. */
  internal(call: Call, message: string, error: unknown): RpcError {
    const errorId = this.#report(call, "error", message, error);
    const where = this.#method.strict ? ` under ${errorId}` : "";
    return new RpcError("internal", `The provider failed; its log has the cause${where}`, { errorId });
  }

  /** The declared error that `thrown` stands for. A nested call's belongs to another contract, whatever its code. */
  #asDeclared(thrown: unknown): RpcError | undefined {
    const { errors, strict } = this.#method;
    if (!errors || isReceived(thrown)) return undefined;
    const parts = partsOf(thrown);
    const declared = errors.get(parts.applicationCode as string) ?? errorOfClass(errors, parts.name);
    if (!declared) return undefined;
    // A library's error may have the same code by chance, and a message that was never meant for callers.
    const isMeantForCallers = thrown instanceof RpcError || parts.name === declared.className;
    const hasOwnMessage = parts.message !== declared.code;
    const keepsMessage = hasOwnMessage && (isMeantForCallers || !(strict || this.#redacts));
    return declaredError(declared, parts.data, { message: keepsMessage ? parts.message : undefined, cause: thrown });
  }

  #undeclared(call: Call, message: string, thrown: unknown): RpcError {
    const { strict } = this.#method;
    const parts = partsOf(thrown);
    const passes = (): RpcError => new RpcError("application", parts.message, { ...parts, cause: thrown });
    if (!this.#redacts && !isReceived(thrown) && thrownClass(this.#method, parts.name)) return passes();
    const errorId = this.#report(call, strict ? "error" : "warn", message, thrown);
    if (!strict && !this.#redacts) return passes();
    const where = strict ? `; the provider's log has the cause under ${errorId}` : "";
    return new RpcError("application", `The call failed${where}`, { errorId, cause: thrown });
  }

  #report(call: Call, level: "warn" | "error", message: string, error: unknown): string {
    return this.#log.report(level, message, { service: call.service.key, method: this.#method.name, error });
  }
}

/** The schema of a Java exception that the method lists under `throws`. */
export function thrownClass({ throws }: MethodDescriptor, name: string): Schema | undefined {
  return throws?.find((type) => "className" in type && type.className === name);
}
