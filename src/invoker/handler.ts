import type { Logger } from "../util/logger.ts";
import { runInContext, streamInContext } from "./context.ts";
import { mayHaveRun, ownCode, RpcError } from "../service/error.ts";
import { type MethodDescriptor, returnsStream } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { Call, Stage } from "./call.ts";
import { chainFilters } from "./filters.ts";
import type { Filter } from "./invocation.ts";
import { validateArguments, validateInput } from "./validation.ts";

/** Turns what users' code threw into the error that the caller gets. */
type ToFailure = (call: Call, thrown: unknown, midStream?: boolean) => RpcError;

export interface HandlerOptions {
  readonly filters: readonly Filter[];
  readonly redactErrors: boolean;
  readonly log: Logger;
}

/** A getter of a thrown object may throw in its turn. */
function fieldsOf(thrown: Record<string, unknown>): Record<string, unknown> {
  try {
    const { name, message, code, applicationCode, data } = thrown;
    return { name, message, code, applicationCode, data };
  } catch {
    return {};
  }
}

function applicationError(thrown: unknown): RpcError {
  if (Object(thrown) !== thrown) return new RpcError("application", String(thrown), { name: "Error" });
  const { name, message, code, applicationCode, data } = fieldsOf(thrown as Record<string, unknown>);
  return new RpcError("application", typeof message === "string" ? message : "", {
    name: typeof name === "string" ? name : "Error",
    applicationCode: ownCode(applicationCode ?? code),
    data,
  });
}

/** Runs `work`, and any stream that it returns, in the call's context, and turns what it throws into an `RpcError`. */
function inCallContext<A>(
  work: (argument: A) => unknown,
  streams: boolean,
  toFailure: ToFailure,
): (call: Call, argument: A) => unknown {
  function open(call: Call, items: unknown): unknown {
    try {
      if (!(Symbol.asyncIterator in Object(items))) {
        throw new TypeError(`${call.method.name} must give an async iterable`);
      }
      return streamInContext(call, items as AsyncIterable<unknown>, (error) => toFailure(call, error, true));
    } catch (error) {
      throw toFailure(call, error);
    }
  }
  return (call, argument) => {
    let result: unknown;
    try {
      result = runInContext(call, work, argument);
    } catch (error) {
      throw toFailure(call, error);
    }
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") {
      return streams ? open(call, result) : result;
    }
    return Promise.resolve(result).then((value) => {
      if (streams) return open(call, value);
      // What a handler returns once its signal has fired is most likely half done.
      if (call.cancelled) throw call.cancelled;
      return value;
    }, (error) => {
      throw toFailure(call, error);
    });
  };
}

/** The inner part of a provider's chain: the user's filters, then validation, then the method itself. */
export function handlerStage(
  method: MethodDescriptor,
  implementation: object,
  options: HandlerOptions,
): Stage<unknown> {
  const { filters, redactErrors, log } = options;
  const { name, args: schemas, receives } = method;
  const streams = returnsStream(method.kind);
  const where = (call: Call, error: unknown): Record<string, unknown> => ({
    service: call.service.key,
    method: name,
    error,
  });

  const handlerFailure: ToFailure = (call, thrown, midStream) => {
    // A nested call shares this one's deadline, and its timer may be the first to fire.
    const ranOutTogether = thrown instanceof RpcError && thrown.code === "timeout" && call.expiresAt - now() < 2;
    if (ranOutTogether) call.expire();
    if (call.cancelled) return call.cancelled;
    if (call.declined && thrown === call.declined) {
      // The handler answers only for its own run, and a stream that has begun to flow cannot be sent again.
      if (midStream || call.input || call.ranEarlier) return mayHaveRun(call.declined);
      call.ran = false;
      return call.declined;
    }
    log[redactErrors ? "warn" : "debug"]("A handler threw", where(call, thrown));
    return redactErrors ? new RpcError("application", "The call failed") : applicationError(thrown);
  };

  const chainFailure: ToFailure = (call, thrown) => {
    if (thrown instanceof RpcError) return call.ran ? mayHaveRun(thrown) : thrown;
    log.error("A provider filter or schema threw", where(call, thrown));
    return new RpcError("internal", "The provider failed; its log has the cause");
  };

  const methods = implementation as Record<string, (...args: unknown[]) => unknown>;
  const run = inCallContext((args: unknown[]) => methods[name](...args), streams, handlerFailure);

  /** `call.args` stays as it was sent, for a filter that tries again. */
  function runWith(call: Call, args: unknown[]): unknown {
    if (call.cancelled) throw call.cancelled;
    const { input } = call;
    call.ranEarlier ||= call.ran;
    call.ran = true;
    return run(call, input ? [...args, receives ? validateInput(call, input, receives) : input] : args);
  }

  const validated: Stage<unknown> = (call) => {
    let args: unknown[] | Promise<unknown[]>;
    try {
      args = schemas ? validateArguments(call, schemas) : call.args;
    } catch (error) {
      throw chainFailure(call, error);
    }
    if (!(args instanceof Promise)) return runWith(call, args);
    return args.then((values) => runWith(call, values), (error) => Promise.reject(chainFailure(call, error)));
  };

  if (filters.length === 0) return validated;
  const filtered = inCallContext(chainFilters(filters, validated), streams, chainFailure);
  return (call) => filtered(call, call);
}
