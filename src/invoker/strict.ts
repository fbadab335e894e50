import { RpcError } from "../service/error.ts";
import { type MethodDescriptor, returnsStream } from "../service/method.ts";
import type { Schema, SchemaResult } from "../service/schema.ts";
import { abandon } from "../util/callbacks.ts";
import type { Call, Stage } from "./call.ts";
import { type Failures, thrownClass } from "./failures.ts";
import { describeIssues } from "./validation.ts";

/**
 * Lets out only what a strict contract declares: results, stream items and error data as their schemas give them back.
 * It stands outside the filters, so that it holds for what they return too, and nothing is parsed twice.
 */
export function strictStage(method: MethodDescriptor, failures: Failures, inner: Stage<unknown>): Stage<unknown> {
  /** The parsed value: at once, unless the schema is asynchronous. */
  function parse(call: Call, what: string, schema: Schema | undefined, value: unknown): unknown {
    if (!schema) return undefined;
    const fail = (error: unknown): never => {
      throw failures.internal(call, `${what} does not fit its schema`, error);
    };
    const accept = (result: SchemaResult<unknown>): unknown =>
      result.issues ? fail(new TypeError(describeIssues(result.issues).text)) : result.value;
    let result;
    try {
      result = schema["~standard"].validate(value);
    } catch (error) {
      return fail(error);
    }
    return result instanceof Promise ? result.then(accept, fail) : accept(result);
  }

  async function rethrow(call: Call, error: RpcError): Promise<never> {
    if (error.code !== "application") throw error;
    const isDeclared = error.status !== undefined;
    const schema = isDeclared ? method.errors!.get(`${error.applicationCode}`)!.data : thrownClass(method, error.name);
    const data = await parse(call, "An error's data", schema, error.data);
    throw new RpcError(error.code, error.message, { ...error, data });
  }

  function parseItems(call: Call, items: unknown): AsyncIterableIterator<unknown> {
    const source = (items as AsyncIterable<unknown>)[Symbol.asyncIterator]();
    return {
      async next() {
        const step = await source.next().catch((error) => rethrow(call, error));
        if (step.done) return { done: true, value: undefined };
        try {
          return { done: false, value: await parse(call, "A stream item", method.yields, step.value) };
        } catch (error) {
          // A stream that has failed is not closed by its reader, and the handler's `finally` must still run.
          abandon(source);
          throw error;
        }
      },
      return: () => source.return!(),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  const release = returnsStream(method.kind)
    ? parseItems
    : (call: Call, value: unknown): unknown => parse(call, "A result", method.returns, value);
  return (call) => {
    call.failures = failures;
    let result: unknown;
    try {
      result = inner(call);
    } catch (error) {
      return rethrow(call, error as RpcError);
    }
    if (!(result instanceof Promise)) return release(call, result);
    return result.then((value) => release(call, value), (error) => rethrow(call, error));
  };
}
