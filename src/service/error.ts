/** Why a call failed. Only `application` means that the handler itself threw. */
export type RpcErrorCode =
  | "application"
  | "invalid_argument"
  | "not_found"
  | "no_provider"
  | "unavailable"
  | "timeout"
  | "cancelled"
  | "limit_exceeded"
  | "too_large"
  | "serialization"
  | "unauthorized"
  | "internal";

const CODES: readonly unknown[] = [
  "application",
  "invalid_argument",
  "not_found",
  "no_provider",
  "unavailable",
  "timeout",
  "cancelled",
  "limit_exceeded",
  "too_large",
  "serialization",
  "unauthorized",
  "internal",
] satisfies RpcErrorCode[];

/** The optional parts of an {@linkcode RpcError}. */
export interface RpcErrorOptions {
  /** Replaces the name `RpcError`. */
  name?: string;
  /** The `code` of the error that the handler threw. */
  applicationCode?: string | number;
  /** Details for the caller. */
  data?: unknown;
  /** True only if it is certain that no handler ran. */
  neverRan?: boolean;
  /** The local error behind this one. It is never sent. */
  cause?: unknown;
}

const BRAND = Symbol.for("dunnart.RpcError");

/** The failure of a call. With code `application`, its name, message and data are those that the handler threw. */
export class RpcError extends Error {
  /** Why the call failed. */
  readonly code: RpcErrorCode;
  /** The `code` of the error that the handler threw. */
  declare readonly applicationCode?: string | number;
  /** The `data` of the error that the handler threw, or the issues behind `invalid_argument`. */
  declare readonly data?: unknown;
  /** True when it is certain that no handler ran, so that sending the call again is safe. */
  readonly neverRan: boolean;

  /** Filters throw these to refuse a call with a code of their choice. */
  constructor(code: RpcErrorCode, message: string, options: RpcErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.name = options.name ?? "RpcError";
    this.code = code;
    this.neverRan = options.neverRan ?? false;
    if (options.applicationCode !== undefined) this.applicationCode = options.applicationCode;
    if (options.data !== undefined) this.data = options.data;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Recognizes errors from another copy of this package too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === RpcError
      ? BRAND in Object(value)
      : Object.prototype.isPrototypeOf.call(this.prototype, Object(value));
  }
}

/** The error for a call that was turned away before any handler ran. */
export function refusal(code: RpcErrorCode, message: string, cause?: unknown): RpcError {
  return new RpcError(code, message, { neverRan: true, cause });
}

const DECLINED = "Declined";

/** The error by which a handler sends its caller to another provider. Every release retries one like it. */
export function declined(message: string): RpcError {
  return new RpcError("unavailable", message, { name: DECLINED, neverRan: true });
}

export function isDeclined(error: unknown): boolean {
  return error instanceof RpcError && error.code === "unavailable" && error.name === DECLINED;
}

/** The same error without the claim that nothing ran, for a call of which some other part may have. */
export function mayHaveRun<T>(error: T): T | RpcError {
  return error instanceof RpcError && error.neverRan
    ? new RpcError(error.code, error.message, { ...error, neverRan: false, cause: error })
    : error;
}

/** What can always be sent of an error whose data cannot be encoded, or for which there is no room. */
export function briefError({ code, name, message, applicationCode: own, neverRan }: RpcError): RpcError {
  const applicationCode = `${own}`.length > 50 ? undefined : own;
  return new RpcError(code, message.slice(0, 200), { name: name.slice(0, 50), applicationCode, neverRan });
}

/** An error as protocols carry it: no stack and no cause. */
export interface ErrorRecord extends Omit<RpcErrorOptions, "cause"> {
  code: RpcErrorCode;
  message: string;
}

export function toErrorRecord({ code, message, name, applicationCode, data, neverRan }: RpcError): ErrorRecord {
  const record: ErrorRecord = { code, message };
  if (name !== "RpcError") record.name = name;
  if (applicationCode !== undefined) record.applicationCode = applicationCode;
  if (data !== undefined) record.data = data;
  if (neverRan) record.neverRan = true;
  return record;
}

/** Rebuilds a peer's error, trusting none of its fields. A code from a later release becomes `internal`. */
export function fromErrorRecord(record: unknown): RpcError {
  const { code, message, name, applicationCode, data, neverRan } = Object(record);
  return new RpcError(CODES.includes(code) ? code : "internal", typeof message === "string" ? message : "", {
    name: typeof name === "string" ? name : undefined,
    applicationCode: ownCode(applicationCode),
    data,
    neverRan: neverRan === true,
  });
}

export function ownCode(code: unknown): string | number | undefined {
  return typeof code === "string" || typeof code === "number" ? code : undefined;
}
