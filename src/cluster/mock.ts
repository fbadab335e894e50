import type { Invocation, Next } from "../invoker/invocation.ts";
import { RpcError } from "../service/error.ts";
import { ECHO, type MethodDescriptor, returnsStream } from "../service/method.ts";
import { quote } from "../util/text.ts";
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

/** Puts a stand-in around `next`: for its faults, or with `force:` for every call. Throws on a bad expression. */
export function withMock(mock: string | boolean | object, method: MethodDescriptor, next: Next): Next {
  let standIn: StandIn;
  let force = false;
  if (typeof mock === "function") {
    standIn = mock as StandIn;
  } else if (typeof mock === "object") {
    const own = (mock as Record<string, unknown>)[method.name];
    if (typeof own !== "function") return next;
    standIn = ({ args, input }) => own.apply(mock, input ? [...args, input] : args);
  } else {
    const expression = String(mock).trim();
    if (!expression || expression === "false") return next;
    const [, mode, verb, text] = EXPRESSION.exec(expression) ?? [];
    if (!verb) {
      throw new TypeError(
        `Cannot use the mock ${quote(expression)}: write "[force:|fail:]return <value>" or "throw [name]", ` +
          "or give a function or an object in place of a Java class",
      );
    }
    force = mode === "force";
    standIn = verb === "return" ? returning(text || "null", method) : (call, cause) => {
      const message = `${call.service.key}.${method.name} is mocked to fail`;
      throw new RpcError(text ? "application" : "unavailable", message, { name: text || undefined, cause });
    };
  }
  // A probe is there to tell the truth.
  if (method.name === ECHO.name) return next;

  const answer = async (call: Invocation, error?: unknown) => {
    const result = await standIn(call, error);
    return returnsStream(method.kind) ? streamOf(result) : result;
  };
  return force
    ? (call) => answer(call)
    : (call) => next(call).catch((error) => isFault(error) ? answer(call, error) : Promise.reject(error));
}
