/** The headers that gRPC itself defines. */
import type { IncomingHttpHeaders } from "node:http2";

export const CONTENT_TYPE = "application/grpc+proto";

/** The names of the status codes, by number. */
export const STATUS_NAMES = [
  "OK",
  "CANCELLED",
  "UNKNOWN",
  "INVALID_ARGUMENT",
  "DEADLINE_EXCEEDED",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "PERMISSION_DENIED",
  "RESOURCE_EXHAUSTED",
  "FAILED_PRECONDITION",
  "ABORTED",
  "OUT_OF_RANGE",
  "UNIMPLEMENTED",
  "INTERNAL",
  "UNAVAILABLE",
  "DATA_LOSS",
  "UNAUTHENTICATED",
] as const;

export type StatusName = typeof STATUS_NAMES[number];

const MS_PER_UNIT: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
/** A timeout has at most eight digits. */
const LARGEST_COUNT = 99_999_999;

/** The first value of a header. */
export function headerOf(headers: IncomingHttpHeaders, name: string): string | undefined {
  const value = headers[name];
  return typeof value === "object" ? value[0] : value;
}

/** Whether it is gRPC with any encoding of messages. gRPC-Web is not. */
export function isGrpc(contentType: string | undefined): boolean {
  return contentType === CONTENT_TYPE || /^application\/grpc($|[+;])/i.test(contentType ?? "");
}

export function isProtobufGrpc(contentType: string | undefined): boolean {
  return contentType === CONTENT_TYPE || /^application\/grpc(\+proto)?\s*($|;)/i.test(contentType ?? "");
}

export function formatTimeout(ms: number): string {
  const whole = Math.max(1, Math.ceil(ms));
  return whole <= LARGEST_COUNT ? `${whole}m` : `${Math.min(LARGEST_COUNT, Math.ceil(whole / 1000))}S`;
}

/** In ms, or NaN if it is malformed. Java may send more digits than gRPC allows. */
export function parseTimeout(text: string): number {
  return /^\d{1,18}[HMSmun]$/.test(text) ? parseInt(text) * MS_PER_UNIT[text[text.length - 1]] : NaN;
}

/** Text as a header can carry it: UTF-8, with `%` and all but printable ASCII escaped, and spaces at either end. */
export function percentEncode(text: string): string {
  return text.toWellFormed().replace(/[^ -$&-~]+|^ | $/g, encodeURIComponent);
}

/** An escape that is not valid stays as it is. */
export function percentDecode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) => {
    const bytes = Uint8Array.from(run.slice(1).split("%"), (hex) => parseInt(hex, 16));
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  });
}

/** The value of a header whose name ends in `-bin`. */
export function encodeBinary(bytes: Uint8Array): string {
  return process.getBuiltinModule("node:buffer").Buffer.from(bytes).toString("base64").replace(/=+$/, "");
}

export function decodeBinary(text: string): Uint8Array {
  return new Uint8Array(process.getBuiltinModule("node:buffer").Buffer.from(text, "base64"));
}
