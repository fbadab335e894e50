/** Assertions for places that have no `node:assert`: browsers and Workers. */
import { RpcError, type RpcErrorCode } from "@dunnart/rpc";

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export function check(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(message);
}

/** Deep equality, classes included: a Buffer is not a Uint8Array, nor a Map an object. */
export function same(actual: unknown, expected: unknown, path = "value"): void {
  if (Object(actual) !== actual || Object(expected) !== expected) {
    if (Object.is(actual, expected)) return;
    const show = (value: unknown) => `${typeof value} ${String(value).slice(0, 200)}`;
    throw new Error(`${path} is ${show(actual)}, not ${show(expected)}`);
  }
  same(actual!.constructor?.name, expected!.constructor.name, `the class of ${path}`);
  if (expected instanceof Date) return same(Number(actual), Number(expected), path);
  if (expected instanceof Map || expected instanceof Set) return same([...actual as []], [...expected], path);
  if (expected instanceof Uint8Array) {
    const bytes = actual as Uint8Array;
    let at = 0;
    while (at < expected.length && bytes[at] === expected[at]) at++;
    return check(at === expected.length && at === bytes.length, `${path} differs at byte ${at}`);
  }
  same(Object.keys(actual!).sort().join(), Object.keys(expected!).sort().join(), `the keys of ${path}`);
  for (const [key, value] of Object.entries(expected!)) same(Object(actual)[key], value, `${path}.${key}`);
}

export function matches(text: string, pattern: RegExp): void {
  check(pattern.test(text), `"${text}" does not match ${pattern}`);
}

export async function rejection(work: Promise<unknown>): Promise<Error> {
  return await work.then(() => Promise.reject(new Error("It succeeded, and should have failed")), (error) => error);
}

export async function fails(work: Promise<unknown>, code: RpcErrorCode): Promise<RpcError> {
  const error = await rejection(work);
  check(error instanceof RpcError, `Not an RpcError: ${error}`);
  check(error.code === code, `Failed with ${error.code}, not ${code}: ${error.message}`);
  return error;
}

export async function collect<T>(items: AsyncIterable<T>, into: T[] = []): Promise<T[]> {
  for await (const item of items) into.push(item);
  return into;
}

/** Polls until `attempt` stops throwing. */
export async function eventually(attempt: () => unknown, ms = 15_000): Promise<void> {
  for (const giveUpAt = Date.now() + ms;; await sleep(10)) {
    try {
      return void await attempt();
    } catch (error) {
      if (Date.now() > giveUpAt) throw error;
    }
  }
}
