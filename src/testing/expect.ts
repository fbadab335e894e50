/** The few assertions that the suites need. `node:assert` is not a web standard, and a runner's own would tie them to it. */
import { messageOf } from "../util/text.ts";
import { now, sleep } from "../util/time.ts";

/** Long enough for a busy machine. Only a case that fails waits so long. */
const USUAL_WAIT = 20_000;
/** For what takes a lease running out, or a reconnection with backoff. */
export const LONG_WAIT = 60_000;

/** JSON data as text that does not depend on the order of keys. An undefined field counts as absent. */
export function canonical(value: unknown): string {
  return JSON.stringify(value, (_key, item) => {
    if (item === undefined || typeof item !== "object" || item === null) return item;
    if (item instanceof Error) return `${item}`;
    if (Array.isArray(item)) return item.map((element) => element === undefined ? "(undefined)" : element);
    return Object.fromEntries(Object.entries(item).sort(([a], [b]) => a < b ? -1 : 1));
  }) ?? "undefined";
}

export function ok(condition: unknown, otherwise: string): asserts condition {
  if (!condition) throw new Error(otherwise);
}

export function equal(actual: unknown, expected: unknown, what: string): void {
  const [got, wanted] = [canonical(actual), canonical(expected)];
  ok(got === wanted, `${what}: expected ${wanted.slice(0, 500)}, got ${got.slice(0, 500)}`);
}

export function sameBytes(actual: Uint8Array, expected: Uint8Array): void {
  equal(actual.length, expected.length, "The number of bytes received");
  let at = 0;
  while (at < actual.length && actual[at] === expected[at]) at++;
  ok(at === actual.length, `The bytes received differ from those sent, from offset ${at}`);
}

/** Gives what `work` rejects with. */
export function rejection(work: Promise<unknown>, what: string): Promise<unknown> {
  return work.then(() => Promise.reject(new Error(`${what} should have failed`)), (error) => error);
}

export function mentions(error: unknown, ...parts: string[]): void {
  const message = messageOf(error);
  for (const part of parts) ok(message.includes(part), `The error should say "${part}": ${message}`);
}

/** Polls until `check` no longer throws. */
export async function eventually(check: () => unknown, ms = USUAL_WAIT): Promise<void> {
  const giveUpAt = now() + ms;
  while (true) {
    try {
      return void await check();
    } catch (error) {
      if (now() > giveUpAt) throw error;
      await sleep(10);
    }
  }
}

export function until(condition: () => boolean, what: string): Promise<void> {
  return eventually(() => ok(condition(), `Gave up waiting for ${what}`));
}
