import type { ServiceContract } from "../../../mod.ts";

type Methods = Record<string, (...args: unknown[]) => unknown>;

const proxies = new WeakMap<object, object>();

/** The first method of a callback's contract that the value lacks. */
export function missingMethod({ methods }: ServiceContract, value: unknown): string | undefined {
  return [...methods.keys()].find((name) => typeof Object(value)[name] !== "function");
}

/** An in-process call brings the caller's own object, whose methods need not give promises as a proxy's do. */
export function asProxy({ methods }: ServiceContract, listener: object): object {
  if ("$echo" in listener) return listener;
  let proxy = proxies.get(listener);
  if (!proxy) {
    const call = (name: string) => async (...args: unknown[]) => await (listener as Methods)[name](...args);
    const calls = Object.fromEntries([...methods.keys()].map((name) => [name, call(name)]));
    proxies.set(listener, proxy = { ...calls, $echo: (value: unknown) => Promise.resolve(value) });
  }
  return proxy;
}
