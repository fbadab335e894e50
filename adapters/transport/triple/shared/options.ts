import { quote, suggest } from "../../../util.ts";

/** What `triple()` takes. */
export interface TripleOptions {
  /** Compresses requests. A provider answers a compressed request in kind, whatever this says. @default none */
  readonly compression?: "gzip";
  /** Describes the protobuf services to tools such as grpcurl. @default true */
  readonly reflection?: boolean;
}

export interface TripleSettings extends TripleOptions {
  /** For `allAdapters()`, whose callers have always had Java's JSON answers to calls that declare no Java types. */
  readonly keepsJson?: boolean;
}

/** Calls `fail` with the reason unless `options` is an object that has only these keys. */
export function checkKeys(options: object, known: readonly string[], fail: (reason: string) => never): void {
  if (Object(options) !== options) fail("its options must be an object");
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) fail(`it has no option ${quote(unknown)}; ${suggest(unknown, known)}`);
}

export function checkOptions(options: TripleOptions): void {
  const fail = (reason: string): never => {
    throw new TypeError(`Cannot use triple(): ${reason}`);
  };
  checkKeys(options, ["compression", "reflection"], fail);
  const { compression = "gzip", reflection = true } = options;
  if (compression !== "gzip") fail('compression must be "gzip", or left out');
  if (typeof reflection !== "boolean") fail("reflection must be true or false");
}
