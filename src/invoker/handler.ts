import type { RpcError } from "../service/error.ts";
import { ECHO, type MethodDescriptor, returnsStream } from "../service/method.ts";
import type { Logger } from "../util/logger.ts";
import { type AsyncSnapshot, takeAsyncSnapshot } from "../util/platform.ts";
import type { Call, Stage } from "./call.ts";
import { runInContext, streamInContext } from "./context.ts";
import { Failures } from "./failures.ts";
import { chainFilters } from "./filters.ts";
import type { Filter } from "./invocation.ts";
import { strictStage } from "./strict.ts";
import { validateArguments, validateInput } from "./validation.ts";

/** Turns what users' code threw into the error that the caller gets. */
type ToFailure = (call: Call, thrown: unknown, midStream?: boolean) => RpcError;

/** Serves `$echo` for every service. */
const ECHOER = { [ECHO.name]: (value: unknown): unknown => value };

interface HandlerOptions {
  readonly filters: readonly Filter[];
  readonly redactErrors: boolean;
  readonly log: Logger;
  /** See `Call.argsArePrivate`. */
  readonly argsArePrivate?: boolean;
}

/** Runs `work`, and any stream that it returns, in the call's context, and turns what it throws into an `RpcError`. */
function inCallContext<A>(
  work: (argument: A) => unknown,
  streams: boolean,
  toFailure: ToFailure,
): (call: Call, argument: A) => unknown {
  function open(call: Call, items: unknown, resume: AsyncSnapshot | undefined): unknown {
    try {
      if (!(Symbol.asyncIterator in Object(items))) {
        throw new TypeError(`${call.method.name} must give an async iterable`);
      }
      return streamInContext(call, items as AsyncIterable<unknown>, (error) => toFailure(call, error, true), resume);
    } catch (error) {
      throw toFailure(call, error);
    }
  }
  return (call, argument) => {
    // A generator runs in the context of its reader, which is outside the stores that filters have opened.
    const resume = streams ? takeAsyncSnapshot() : undefined;
    let result: unknown;
    try {
      result = runInContext(call, work, argument);
    } catch (error) {
      throw toFailure(call, error);
    }
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") {
      return streams ? open(call, result, resume) : result;
    }
    return Promise.resolve(result).then((value) => {
      if (streams) return open(call, value, resume);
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
  const { filters, redactErrors, log, argsArePrivate = false } = options;
  const { name, args: schemas, receives } = method;
  const streams = returnsStream(method.kind);
  const failures = new Failures(method, redactErrors, log);
  const methods = (method === ECHO ? ECHOER : implementation) as Record<string, (...args: unknown[]) => unknown>;
  const run = inCallContext((args: unknown[]) => methods[name](...args), streams, failures.ofHandler);

  /** `call.args` stays as it was sent, for a filter that tries again. */
  function runWith(call: Call, args: unknown[]): unknown {
    if (call.cancelled) throw call.cancelled;
    const { input } = call;
    call.ranEarlier ||= call.ran;
    call.ran = true;
    call.argsArePrivate = argsArePrivate;
    return run(call, input ? [...args, receives ? validateInput(call, input, receives) : input] : args);
  }

  const validated: Stage<unknown> = (call) => {
    let args: unknown[] | Promise<unknown[]>;
    try {
      args = schemas ? validateArguments(call, schemas) : call.args;
    } catch (error) {
      throw failures.ofChain(call, error);
    }
    if (!(args instanceof Promise)) return runWith(call, args);
    return args.then((values) => runWith(call, values), (error) => Promise.reject(failures.ofChain(call, error)));
  };

  const filtered = filters.length > 0 && inCallContext(chainFilters(filters, validated), streams, failures.ofChain);
  const stage: Stage<unknown> = filtered ? (call) => filtered(call, call) : validated;
  return method.strict ? strictStage(method, failures, stage) : stage;
}
