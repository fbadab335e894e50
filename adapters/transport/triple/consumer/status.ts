/** The `RpcError` for a gRPC status. */
import { type ErrorDescriptor, RpcError, type RpcErrorCode } from "../../../../mod.ts";
import type { Call, WireLimits } from "../../../../src/adapter.ts";
import { ignore } from "../../../util.ts";
import { withoutSecrets, withoutToken } from "../../../java/calls/failures.ts";
import { decodeRecord } from "../../../java/calls/record.ts";
import type { Ending } from "../../../platform/grpc/client_stream.ts";
import { decodeBinary, headerOf, type StatusName } from "../../../platform/grpc/headers.ts";
import { ERROR_HEADER } from "../shared/headers.ts";
import { decodeDetails, DETAILS_HEADER, type ErrorInfo, findErrorInfo } from "../shared/status_details.ts";

/** The statuses that say something of the provider or the way to it. Any other is the application's own. */
const CODE_OF: Readonly<Partial<Record<StatusName, RpcErrorCode>>> = {
  CANCELLED: "cancelled",
  DEADLINE_EXCEEDED: "timeout",
  RESOURCE_EXHAUSTED: "limit_exceeded",
  UNIMPLEMENTED: "not_found",
  INTERNAL: "internal",
  UNAVAILABLE: "unavailable",
  UNAUTHENTICATED: "unauthorized",
};

/** What servers say when they turn a call away before any handler. A status alone could be a handler's. */
const REFUSALS: readonly (readonly [StatusName, RegExp, RpcErrorCode])[] = [
  // grpc-go, grpc-js and grpc-java.
  [
    "UNIMPLEMENTED",
    /^(unknown (service|method) |The server does not implement the method |Method not found: )/,
    "not_found",
  ],
  // Dubbo 3.2 and 3.3. The latter says UNKNOWN for a method that it lacks.
  [
    "UNIMPLEMENTED",
    /^(Service not found|Invoker (for gRPC )?not found|Method .{1,300} not found|HTTP status 404$)/,
    "not_found",
  ],
  ["UNKNOWN", /^([\w.]+UnimplementedException: )?(unimplemented )?method:\S+$/i, "not_found"],
];

const STACK_TRACE = /\r?\n\s*at /;

function declared({ code, status, className }: ErrorDescriptor, data: unknown, message: string): RpcError {
  return new RpcError("application", message, { name: className, applicationCode: code, status, data });
}

function parsedOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** The data of a declared error, if its schema takes the metadata as text or as JSON. */
function dataOf({ data: schema }: ErrorDescriptor, { metadata }: ErrorInfo): { value: unknown } | undefined {
  if (!schema) return { value: undefined };
  const texts = Object.fromEntries(metadata);
  const parsed = Object.fromEntries(metadata.map(([key, text]) => [key, parsedOrText(text)]));
  for (const candidate of [texts, parsed, texts.value, parsed.value]) {
    const result = schema["~standard"].validate(candidate);
    if (result instanceof Promise) return void result.catch(ignore);
    if (!result.issues) return result;
  }
}

export function errorOf(ending: Ending, call: Call, isPlainGrpc: boolean, limits: WireLimits): RpcError {
  const { status, trailers } = ending;
  const record = headerOf(trailers, ERROR_HEADER);
  const own = record && decodeRecord(decodeBinary(record), limits);
  if (own) return own.error;

  const message = withoutToken(ending.message, call);
  const { errors } = call.method;
  const details = decodeDetails(headerOf(trailers, DETAILS_HEADER));
  const info = findErrorInfo(details);
  const byReason = info && errors?.get(info.reason);
  const data = byReason && dataOf(byReason, info);
  if (byReason && data) return declared(byReason, data.value, message);

  const [, , refused] = REFUSALS.find(([name, pattern]) => name === status && pattern.test(ending.message)) ?? [];
  const code = refused ?? CODE_OF[status] ?? "application";
  const neverRan = refused !== undefined;
  if (!isPlainGrpc) {
    const text = withoutSecrets(ending.message.split(STACK_TRACE, 1)[0], call);
    const framed = code === "application" && text ? text : `The provider answered with ${status}: ${text}`;
    return new RpcError(code, framed, { neverRan });
  }
  const byName = code === "application" && errors?.get(status);
  if (byName) return declared(byName, details, message);
  return new RpcError(code, message, { applicationCode: status, data: details, neverRan });
}
