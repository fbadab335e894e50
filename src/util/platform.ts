/** What some runtimes offer beyond the web standards. It is looked up when needed, never imported. */

export interface AsyncStorage<T> {
  run<A, R>(store: T, work: (argument: A) => R, argument: A): R;
  getStore(): T | undefined;
}

type StorageClass = new <T>() => AsyncStorage<T>;

interface Platform {
  AsyncLocalStorage?: StorageClass;
  process?: {
    getBuiltinModule?(name: string): { AsyncLocalStorage?: StorageClass } | undefined;
    on?(signal: string, listener: () => void): void;
    off?(signal: string, listener: () => void): void;
  };
}

const platform = globalThis as unknown as Platform;

/** A Worker ends each timer with the request that set it, so there calls cannot share one. */
export const ON_WORKER: boolean = globalThis.navigator?.userAgent === "Cloudflare-Workers";

export function createAsyncStorage<T>(): AsyncStorage<T> | undefined {
  const Storage = platform.AsyncLocalStorage ?? platform.process?.getBuiltinModule?.("async_hooks")?.AsyncLocalStorage;
  return Storage && new Storage<T>();
}

/** Listens for SIGINT and SIGTERM until the function that it returns is called. */
export function onTermination(listener: () => void): () => void {
  const { process } = platform;
  if (!process?.on) throw new TypeError("This runtime has no process signals: call stop() yourself");
  const signals = ["SIGINT", "SIGTERM"];
  for (const signal of signals) process.on(signal, listener);
  return () => signals.forEach((signal) => process.off?.(signal, listener));
}
