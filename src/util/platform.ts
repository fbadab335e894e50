/** What some runtimes offer beyond the web standards. It is looked up when needed, never imported. */

export interface AsyncStorage<T> {
  run<A, R>(store: T, work: (argument: A) => R, argument: A): R;
  getStore(): T | undefined;
}

/** Runs `work` with every `AsyncLocalStorage` as it was when the snapshot was taken. */
export type AsyncSnapshot = <R>(work: () => R) => R;

interface StorageClass {
  new <T>(): AsyncStorage<T>;
  snapshot?(): AsyncSnapshot;
}

interface Platform {
  AsyncLocalStorage?: StorageClass;
  process?: {
    stderr?: { isTTY?: boolean };
    getBuiltinModule?(name: string): { AsyncLocalStorage?: StorageClass } | undefined;
    on?(signal: string, listener: () => void): void;
    off?(signal: string, listener: () => void): void;
  };
}

const platform = globalThis as unknown as Platform;

/** A Worker ends each timer with the request that set it, so there calls cannot share one. */
export const ON_WORKER: boolean = globalThis.navigator?.userAgent === "Cloudflare-Workers";

function storageClass(): StorageClass | undefined {
  return platform.AsyncLocalStorage ?? platform.process?.getBuiltinModule?.("async_hooks")?.AsyncLocalStorage;
}

export function createAsyncStorage<T>(): AsyncStorage<T> | undefined {
  const Storage = storageClass();
  return Storage && new Storage<T>();
}

export function takeAsyncSnapshot(): AsyncSnapshot | undefined {
  return storageClass()?.snapshot?.();
}

export function logsToTerminal(): boolean {
  return platform.process?.stderr?.isTTY === true;
}

/** Listens for SIGINT and SIGTERM until the function that it returns is called. */
export function onTermination(listener: () => void): () => void {
  const { process } = platform;
  if (!process?.on) throw new TypeError("This runtime has no process signals: call stop() yourself");
  const signals = ["SIGINT", "SIGTERM"];
  for (const signal of signals) process.on(signal, listener);
  return () => signals.forEach((signal) => process.off?.(signal, listener));
}
