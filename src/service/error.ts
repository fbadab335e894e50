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
  /** The HTTP status of a declared error. A contract's `errors` set it. */
  status?: number;
  /** The id under which the provider logged a failure that it masked. */
  errorId?: string;
  /** True only if it is certain that no handler ran. */
  neverRan?: boolean;
  /** The local error behind this one. It is never sent. */
  cause?: unknown;
}

const BRAND = Symbol.for("dunnart.RpcError");
const RECEIVED = Symbol.for("dunnart.RpcError.received");

/** The failure of a call. With code `application`, its name, message and data are those that the handler threw. */
export class RpcError extends Error {
  /** Why the call failed. */
  readonly code: RpcErrorCode;
  /** The `code` of the error that the handler threw. */
  declare readonly applicationCode?: string | number;
  /** The `data` of the error that the handler threw, or the issues behind `invalid_argument`. */
  declare readonly data?: unknown;
  /** The HTTP status of an error that the method declares. No other error has one. */
  declare readonly status?: number;
  /** The id under which the provider logged a failure that it masked. */
  declare readonly errorId?: string;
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
    if (options.status !== undefined) this.status = options.status;
    if (options.errorId !== undefined) this.errorId = options.errorId;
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

/** Notes that a call which this process made has failed with this error, so that no handler passes it off as its own. */
export function markReceived(error: unknown): void {
  if (error instanceof RpcError) Reflect.defineProperty(error, RECEIVED, { value: true });
}

export function isReceived(error: unknown): boolean {
  return error instanceof RpcError && RECEIVED in error;
}

export function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && status as number >= 400 && status as number <= 599;
}

/** Whether it is a declared error with a 4xx status, which says nothing of the provider's health. */
export function isCallersDoing({ status }: RpcError): boolean {
  return status !== undefined && status < 500;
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

/** The one cause that is sent with an error. */
class DataFault extends RpcError {}

/** So many characters of text fit in the smallest `payload`. */
const BRIEF_TEXT = 280;

/**
 * What can always be sent of an error whose data cannot be encoded, or for which there is no room. A declared error
 * loses its status, since its type would promise the data. `fault` is why the whole error could not be sent.
 */
export function briefError(error: RpcError, fault?: unknown): RpcError {
  const { code, applicationCode: own, errorId, neverRan } = error;
  const message = error.message.slice(0, 200);
  const name = error.name.slice(0, 50);
  const applicationCode = `${own}`.length > 50 ? undefined : own;
  const room = BRIEF_TEXT - `${message}${name}${applicationCode}`.length;
  const isExplained = error.data !== undefined && fault instanceof RpcError && room > 0;
  const cause = isExplained ? new DataFault("serialization", fault.message.slice(0, room)) : undefined;
  return new RpcError(code, message, { name, applicationCode, errorId, neverRan, cause });
}

/** An error as protocols carry it: no stack and no cause. */
export interface ErrorRecord extends Omit<RpcErrorOptions, "cause" | "status"> {
  /** Why the call failed. */
  code: RpcErrorCode;
  /** Its text. */
  message: string;
  /** Not named `status`, which every JSON error has, as text, for Java's sake. */
  declaredStatus?: number;
  /** Why the error comes without its data. */
  dataFault?: string;
}

/** What may be sent of an error. */
export function toErrorRecord(error: RpcError): ErrorRecord {
  const { code, message, name, applicationCode, data, status, errorId, neverRan } = error;
  const record: ErrorRecord = { code, message };
  if (name !== "RpcError") record.name = name;
  if (applicationCode !== undefined) record.applicationCode = applicationCode;
  if (data !== undefined) record.data = data;
  if (status !== undefined) record.declaredStatus = status;
  if (errorId !== undefined) record.errorId = errorId;
  if (neverRan) record.neverRan = true;
  if (error.cause instanceof DataFault) record.dataFault = error.cause.message;
  return record;
}

/** Rebuilds a peer's error, trusting none of its fields. A code from a later release becomes `internal`. */
export function fromErrorRecord(record: unknown): RpcError {
  const { code, message, name, applicationCode, data, declaredStatus, errorId, neverRan, dataFault } = Object(record);
  const isDeclared = code === "application" && typeof applicationCode === "string" && isErrorStatus(declaredStatus);
  return new RpcError(CODES.includes(code) ? code : "internal", typeof message === "string" ? message : "", {
    name: typeof name === "string" ? name : undefined,
    applicationCode: ownCode(applicationCode),
    data,
    status: isDeclared ? declaredStatus : undefined,
    errorId: typeof errorId === "string" ? errorId : undefined,
    neverRan: neverRan === true,
    cause: typeof dataFault === "string" ? new RpcError("serialization", dataFault) : undefined,
  });
}

export function ownCode(code: unknown): string | number | undefined {
  return typeof code === "string" || typeof code === "number" ? code : undefined;
}
