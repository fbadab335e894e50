/** A failure as gRPC's trailers. */
import type { OutgoingHttpHeaders } from "node:http2";
import type { RpcError, RpcErrorCode } from "../../../../mod.ts";
import { briefError } from "../../../../src/adapter.ts";
import { encodeRecord } from "../../../java/calls/record.ts";
import { isPlainObject } from "../../../java/types/shape.ts";
import { encodeBinary, percentEncode, STATUS_NAMES, type StatusName } from "../../../platform/grpc/headers.ts";
import { ERROR_HEADER } from "../shared/headers.ts";
import {
  DETAILS_HEADER,
  encodeDetails,
  errorInfoDetail,
  isDetailList,
  type StatusDetail,
} from "../shared/status_details.ts";

const BY_CODE: Readonly<Record<RpcErrorCode, StatusName>> = {
  application: "UNKNOWN",
  invalid_argument: "INVALID_ARGUMENT",
  not_found: "UNIMPLEMENTED",
  no_provider: "UNAVAILABLE",
  unavailable: "UNAVAILABLE",
  timeout: "DEADLINE_EXCEEDED",
  cancelled: "CANCELLED",
  limit_exceeded: "RESOURCE_EXHAUSTED",
  too_large: "RESOURCE_EXHAUSTED",
  serialization: "INTERNAL",
  unauthorized: "UNAUTHENTICATED",
  internal: "INTERNAL",
};

/** For a declared error. Any other status below 500 is FAILED_PRECONDITION, and from 500 on UNKNOWN. */
const BY_HTTP_STATUS: Readonly<Record<number, StatusName>> = {
  400: "INVALID_ARGUMENT",
  401: "UNAUTHENTICATED",
  403: "PERMISSION_DENIED",
  404: "NOT_FOUND",
  409: "ABORTED",
  416: "OUT_OF_RANGE",
  422: "INVALID_ARGUMENT",
  429: "RESOURCE_EXHAUSTED",
  500: "INTERNAL",
  501: "UNIMPLEMENTED",
  503: "UNAVAILABLE",
  504: "DEADLINE_EXCEEDED",
};

/** Most gRPC clients take 8 KiB of trailers. These are characters as sent. */
const LONGEST_MESSAGE = 2048, LONGEST_DETAILS = 5120;
/** In bytes, for a Dunnart caller, which takes more. */
const RECORD_LIMITS = { payload: 16384, maxDepth: 64 };

/** What the trailers depend on, besides the error. */
interface Recipient {
  readonly isDunnart: boolean;
  readonly isPlainGrpc: boolean;
  /** The name of the service that it called. */
  readonly domain: string;
}

/** The status that a declared error is named after, if it is. */
function namedStatus({ status, applicationCode }: RpcError): StatusName | undefined {
  return status === undefined ? undefined : STATUS_NAMES.find((name) => name === applicationCode && name !== "OK");
}

function statusOf({ status, code }: RpcError): StatusName {
  if (status === undefined) return BY_CODE[code];
  return BY_HTTP_STATUS[status] ?? (status < 500 ? "FAILED_PRECONDITION" : "UNKNOWN");
}

function textOf(value: unknown): string {
  if (typeof value !== "object" || value === null) return `${value}`;
  return value instanceof Date ? value.toJSON() : JSON.stringify(value, (_, v) => typeof v === "bigint" ? `${v}` : v);
}

function detailsOf(error: RpcError, domain: string): readonly StatusDetail[] {
  const { status, applicationCode, data } = error;
  if (status === undefined) return [];
  if (namedStatus(error) && (data === undefined || isDetailList(data))) return data ?? [];
  const fields = Object.entries(isPlainObject(data) ? data : { value: data });
  const metadata = fields.filter(([, value]) => value !== undefined).map(([key, value]) =>
    [key, textOf(value)] as const
  );
  return [errorInfoDetail({ reason: `${applicationCode}`, domain, metadata })];
}

function shortened(message: string): string {
  let text = message.slice(0, LONGEST_MESSAGE);
  while (percentEncode(text).length > LONGEST_MESSAGE) text = text.slice(0, text.length >> 1);
  return text;
}

function recordOf(error: RpcError): Uint8Array {
  try {
    return encodeRecord(error, RECORD_LIMITS);
  } catch {
    return encodeRecord(briefError(error), RECORD_LIMITS);
  }
}

/** It does not throw: what cannot be sent is left out. */
export function failureTrailers(error: RpcError, recipient: Recipient): OutgoingHttpHeaders {
  const named = namedStatus(error);
  const code = STATUS_NAMES.indexOf(named ?? statusOf(error));
  const message = shortened(error.message);
  const trailers: OutgoingHttpHeaders = { "grpc-status": `${code}`, "grpc-message": percentEncode(message) };
  try {
    const details = detailsOf(error, recipient.domain);
    const encoded = details.length > 0 && encodeDetails(code, message, details);
    if (encoded && encoded.length <= LONGEST_DETAILS) trailers[DETAILS_HEADER] = encoded;
  } catch { /* The data has a cycle. */ }
  // A gRPC status must mean the same to our consumers as when any other server sends it.
  const isPlainStatus = named && recipient.isPlainGrpc;
  if (recipient.isDunnart && !isPlainStatus) trailers[ERROR_HEADER] = encodeBinary(recordOf(error));
  return trailers;
}
