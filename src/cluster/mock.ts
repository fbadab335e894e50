import type { Invocation, Next } from "../invoker/invocation.ts";
import { RpcError } from "../service/error.ts";
import { ECHO, type MethodDescriptor, returnsStream } from "../service/method.ts";
import type { Logger } from "../util/logger.ts";
import { quote } from "../util/text.ts";
import { throttledWarning } from "../util/throttled_log.ts";
import { isFault } from "./failure.ts";

type StandIn = (call: Invocation, error?: unknown) => unknown;

/** A mock that has been through a Dubbo URL has `+` for its space. */
const EXPRESSION = /^(?:(force|fail):\s*)?(return|throw)(?:[\s+]\s*([^]*))?$/;

/** What the text after `return` can mean, likeliest first. Made anew for each call, so that callers share nothing. */
function readings(text: string): unknown[] {
  if (text === "empty") return [null, "", 0, false, [], {}, 0n, new Map(), new Set(), new Uint8Array()];
  try {
    const value = JSON.parse(text.replaceAll("`", '"'));
    return value === null ? [null] : /^-?\d+$/.test(text) ? [value, BigInt(text), text] : [value, text];
  } catch (error) {
    if (/^[[{]/.test(text)) throw new TypeError(`The mock's value ${quote(text)} is not JSON`, { cause: error });
    return [text.replace(/^'([^]*)'$/, "$1")];
  }
}

function returning(text: string, method: MethodDescriptor): StandIn {
  readings(text);
  return async () => {
    const values = readings(text);
    // As Java does with the return type, the result's schema picks the reading.
    for (const value of method.returns ? values : []) {
      if (value !== null && !(await method.returns!["~standard"].validate(value)).issues) return value;
    }
    return values[0];
  };
}

async function* streamOf(items: unknown): AsyncIterable<unknown> {
  const iterable = Array.isArray(items) || Symbol.asyncIterator in Object(items);
  yield* iterable ? items as AsyncIterable<unknown> : items === null || items === undefined ? [] : [items];
}

interface Mock {
  readonly standIn: StandIn;
  /** True if it answers every call, and none is sent. */
  readonly force?: boolean;
}

function throwing(name: string | undefined): StandIn {
  return ({ service, method }, cause) => {
    const message = `${service.key}.${method.name} is mocked to fail`;
    throw new RpcError(name ? "application" : "unavailable", message, { name: name || undefined, cause });
  };
}

/** What a `mock` setting means for one method: undefined if it leaves that alone. Throws on a bad expression. */
export function readMock(mock: string | boolean | object, method: MethodDescriptor): Mock | undefined {
  if (typeof mock === "function") return { standIn: mock as StandIn };
  if (typeof mock === "object") {
    const own = (mock as Record<string, unknown>)[method.name];
    if (typeof own !== "function") return;
    return { standIn: ({ args, input }) => own.apply(mock, input ? [...args, input] : args) };
  }
  const expression = String(mock).trim();
  if (!expression || expression === "false") return;
  const [, mode, verb, text] = EXPRESSION.exec(expression) ?? [];
  if (!verb) {
    throw new TypeError(
      `Cannot use the mock ${quote(expression)}: write "[force:|fail:]return <value>" or "throw [name]", ` +
        "or give a function or an object in place of a Java class",
    );
  }
  return { standIn: verb === "return" ? returning(text || "null", method) : throwing(text), force: mode === "force" };
}

/** Puts a stand-in around `next`: for its faults, or with `force:` for every call. Throws on a bad expression. */
export function withMock(setting: string | boolean | object, method: MethodDescriptor, next: Next, log: Logger): Next {
  const mock = readMock(setting, method);
  // `$echo` asks whether a provider answers, which a mock cannot say.
  if (!mock || method.name === ECHO.name) return next;

  const answer = async (call: Invocation, error?: unknown) => {
    const result = await mock.standIn(call, error);
    return returnsStream(method.kind) ? streamOf(result) : result;
  };
  if (mock.force) return (call) => answer(call);
  const warn = throttledWarning(log, "A mock answered for a call that failed");
  return (call) =>
    next(call).catch((error) => {
      if (!isFault(error)) throw error;
      warn(error.code, { service: call.service.key, method: method.name, error });
      return answer(call, error);
    });
}
