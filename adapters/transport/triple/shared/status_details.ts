/** `grpc-status-details-bin`: a `google.rpc.Status`, whose details are messages of any type. */
import { decodeBinary, encodeBinary } from "../../../platform/grpc/headers.ts";
import { encodeFields, type Field, Fields } from "../../../platform/grpc/protobuf.ts";

/** A detail of a gRPC status. protobuf-es's `anyPack` makes one, and `fromBinary(schema, detail.value)` reads it. */
export interface StatusDetail {
  /** Such as `type.googleapis.com/google.rpc.RetryInfo`. */
  readonly typeUrl: string;
  /** The message, encoded. */
  readonly value: Uint8Array;
}

/** A `google.rpc.ErrorInfo`, which is how gRPC names an application's own errors. */
export interface ErrorInfo {
  readonly reason: string;
  readonly domain: string;
  readonly metadata: readonly (readonly [string, string])[];
}

export const DETAILS_HEADER = "grpc-status-details-bin";
const ERROR_INFO = "type.googleapis.com/google.rpc.ErrorInfo";

export function isDetailList(data: unknown): data is StatusDetail[] {
  return Array.isArray(data) &&
    data.every((one) => typeof one?.typeUrl === "string" && one.value instanceof Uint8Array);
}

export function encodeDetails(code: number, message: string, details: readonly StatusDetail[]): string {
  const packed = details.map(({ typeUrl, value }): Field => [3, encodeFields([[1, typeUrl], [2, value]])]);
  return encodeBinary(encodeFields([[1, code], [2, message], ...packed]));
}

/** Details that cannot be read are left out, since the status still says what happened. */
export function decodeDetails(header: string | undefined): StatusDetail[] {
  try {
    return new Fields(decodeBinary(header ?? "")).repeated(3).map((bytes) => {
      const any = new Fields(bytes);
      return { typeUrl: any.text(1), value: any.bytes(2)?.slice() ?? new Uint8Array() };
    });
  } catch {
    return [];
  }
}

export function errorInfoDetail({ reason, domain, metadata }: ErrorInfo): StatusDetail {
  const entries = metadata.map(([key, value]): Field => [3, encodeFields([[1, key], [2, value]])]);
  return { typeUrl: ERROR_INFO, value: encodeFields([[1, reason], [2, domain], ...entries]) };
}

export function findErrorInfo(details: readonly StatusDetail[]): ErrorInfo | undefined {
  const detail = details.find(({ typeUrl }) => typeUrl === ERROR_INFO);
  try {
    const info = detail && new Fields(detail.value);
    const entries = info?.repeated(3).map((bytes) => new Fields(bytes)) ?? [];
    const metadata = entries.map((entry) => [entry.text(1), entry.text(2)] as const);
    return info && { reason: info.text(1), domain: info.text(2), metadata };
  } catch {
    return undefined;
  }
}
