import type { Endpoint } from "../../src/ports/cluster.ts";
import { Call } from "../../src/invoker/call.ts";
import type { LogFields, Logger } from "../../src/util/logger.ts";
import { parseAddress } from "../../src/ports/address.ts";
import { refusal } from "../../src/service/error.ts";
import { serviceId, untypedMethod } from "../../src/service/method.ts";

export const SERVICE = serviceId("test.Demo", "", "1.0.0");

export const CALLERS_MISTAKES = [
  ...(["invalid_argument", "unauthorized", "too_large", "serialization"] as const).map((code) => refusal(code, "no")),
  new TypeError("a bug in a filter"),
  Object.assign(new Error("not ours"), { code: "timeout" }),
];

export type FakeEndpoint = { -readonly [Key in keyof Endpoint]: Endpoint[Key] };

/** An endpoint that is never dialled. The query of `url` gives its parameters. */
export function endpoint(url: string, state: Partial<Endpoint> = {}): FakeEndpoint {
  const { parameters, ...address } = parseAddress(url);
  return {
    url,
    provider: { service: SERVICE, address, parameters },
    weight: 100,
    active: 0,
    latency: 0,
    failureRate: 0,
    invoke: () => Promise.resolve(url),
    ...state,
  };
}

export function weighted(weights: readonly number[]): FakeEndpoint[] {
  return weights.map((weight, i) => endpoint(`tcp://10.0.${i >> 8}.${i & 255}:20880`, { weight }));
}

export function call(args: unknown[] = [], method = "get", attachments?: Record<string, string>): Call {
  const made = new Call(SERVICE, untypedMethod(method), args);
  made.sent = attachments;
  return made;
}

/** Makes `Math.random` repeatable until disposed. */
export function seededRandom(seed = 1): Disposable {
  const original = Math.random;
  Math.random = () => (seed = seed * 48271 % 2147483647) / 2147483647;
  return { [Symbol.dispose]: () => void (Math.random = original) };
}

/** Keeps each warning and error as one line of text. */
export function recordingLogger(): Logger & { warnings: string[] } {
  const warnings: string[] = [];
  const warn = (message: string, fields?: LogFields) =>
    void warnings.push(`${message} ${JSON.stringify(fields, (_, it) => it instanceof Error ? it.message : it)}`);
  return { warnings, debug() {}, info() {}, warn, error: warn };
}
