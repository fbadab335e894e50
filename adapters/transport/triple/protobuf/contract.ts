import type { DescMessage, DescMethod, DescService, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import {
  type ClientOf,
  type DeclaredError,
  type DeclaredErrorOptions,
  type DefinedService,
  defineService,
  type ErrorMakersOf,
  type ErrorSpecs,
  type MethodSpec,
  type Schema,
} from "../../../../mod.ts";
import { checkKeys } from "../shared/options.ts";
import { isDetailList, type StatusDetail } from "../shared/status_details.ts";
import { messageSchema } from "../../../platform/grpc/message_schema.ts";

/** @ignore */
export type ServiceDescriptor = DescService;

/**
 * The statuses that are an application's own answer. A caller gets them as declared errors.
 * @ignore
 */
export type AnswerStatusName =
  | "UNKNOWN"
  | "INVALID_ARGUMENT"
  | "NOT_FOUND"
  | "ALREADY_EXISTS"
  | "PERMISSION_DENIED"
  | "FAILED_PRECONDITION"
  | "ABORTED"
  | "OUT_OF_RANGE"
  | "DATA_LOSS";

/** The name of a gRPC status other than OK. */
export type GrpcStatusName =
  | AnswerStatusName
  | "CANCELLED"
  | "DEADLINE_EXCEEDED"
  | "RESOURCE_EXHAUSTED"
  | "UNIMPLEMENTED"
  | "INTERNAL"
  | "UNAVAILABLE"
  | "UNAUTHENTICATED";

/** As gRPC gateways map them. One below 500 does not count against the provider's health. */
const HTTP_STATUS: Readonly<Record<GrpcStatusName, number>> = {
  CANCELLED: 499,
  UNKNOWN: 500,
  INVALID_ARGUMENT: 400,
  DEADLINE_EXCEEDED: 504,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  PERMISSION_DENIED: 403,
  RESOURCE_EXHAUSTED: 429,
  FAILED_PRECONDITION: 400,
  ABORTED: 409,
  OUT_OF_RANGE: 400,
  UNIMPLEMENTED: 501,
  INTERNAL: 500,
  UNAVAILABLE: 503,
  DATA_LOSS: 500,
  UNAUTHENTICATED: 401,
};

const DETAILS: Schema = {
  "~standard": {
    version: 1,
    vendor: "dunnart",
    validate: (value = []) =>
      isDetailList(value)
        ? { value: value.map(({ typeUrl, value }) => ({ typeUrl, value })) }
        : { issues: [{ message: "expected an array of details, each made by anyPack" }] },
  },
};

/** What {@linkcode defineProtobufService} takes besides the descriptor. */
export interface ProtobufServiceOptions<Method extends PropertyKey = string> {
  /** Methods that are safe to run twice, besides those whose `idempotency_level` says so. */
  readonly idempotent?: readonly Method[];
  /** Errors of your own, which travel as a `google.rpc.ErrorInfo` whose reason is their code. */
  readonly errors?: ErrorSpecs;
  /** Masks what a handler throws unless it is one of the contract's errors, as in `defineService`. @default true */
  readonly strict?: boolean;
}

/** @ignore */
export type MessageOf<Type, Side> = Type extends DescMessage
  ? (Side extends "given" ? MessageInitShape<Type> : MessageShape<Type>)
  : never;

/** @ignore */
export type RequestOf<Method extends DescMethod, Side> = Method["methodKind"] extends "unary" | "server_streaming"
  ? MessageOf<Method["input"], Side>
  : AsyncIterable<MessageOf<Method["input"], Side>>;

/** @ignore */
export type StatusErrors = { [Name in AnswerStatusName]: DeclaredError<Name, StatusDetail[]> }[AnswerStatusName];

/** @ignore */
export type OwnErrors<Options> = Options extends { errors: unknown }
  ? (ClientOf<{ any: unknown }, Options>["any"] extends { "~errors"?: infer Errors } ? Errors : never)
  : never;

/** @ignore */
export type SoonOrNow<Value> = Value | PromiseLike<Value>;

/** The methods of a proxy, from a service's descriptor. */
export type ProtobufClient<Service extends ServiceDescriptor, Options = unknown> = {
  readonly [Name in keyof Service["method"]]:
    & ((
      request: RequestOf<Service["method"][Name], "given">,
    ) => Service["method"][Name]["methodKind"] extends "unary" | "client_streaming"
      ? Promise<MessageOf<Service["method"][Name]["output"], "received">>
      : AsyncIterableIterator<MessageOf<Service["method"][Name]["output"], "received">>)
    & { readonly "~errors"?: StatusErrors | OwnErrors<Options> };
};

/** The methods of an implementation, from a service's descriptor. */
export type ProtobufImplementation<Service extends ServiceDescriptor> = {
  -readonly [Name in keyof Service["method"]]: (
    request: RequestOf<Service["method"][Name], "received">,
  ) => SoonOrNow<
    Service["method"][Name]["methodKind"] extends "unary" | "client_streaming"
      ? MessageOf<Service["method"][Name]["output"], "given">
      : AsyncIterable<MessageOf<Service["method"][Name]["output"], "given">>
  >;
};

/** The functions that make a protobuf contract's errors: one for each gRPC status, and one for each of its own. */
export type ProtobufErrorMakers<Options = unknown> =
  & {
    readonly [Name in GrpcStatusName]: (
      details?: readonly StatusDetail[],
      options?: DeclaredErrorOptions,
    ) => DeclaredError<Name, StatusDetail[]>;
  }
  & ErrorMakersOf<Record<never, never>, Options>;

function specOf(method: DescMethod, isListedIdempotent: boolean): MethodSpec {
  const { name, methodKind, idempotency, parent: service } = method;
  const input = messageSchema({ message: method.input, service }, false);
  const output = messageSchema({ message: method.output, service }, true);
  const takes = methodKind === "client_streaming" || methodKind === "bidi_streaming";
  const streams = methodKind === "server_streaming" || methodKind === "bidi_streaming";
  return {
    javaName: name,
    // Both levels that protobuf defines make a second run harmless.
    idempotent: isListedIdempotent || idempotency !== 0,
    ...takes ? { receives: input } : { args: [input] },
    ...streams ? { yields: output } : { returns: output },
  };
}

/**
 * Defines a contract from a protobuf-es service descriptor, generated or built at run time. On `tri` it is plain gRPC.
 * Its `errors` make each gRPC status: `throw Greeter.errors.NOT_FOUND([], { message: "No such user" })`.
 */
export function defineProtobufService<
  Service extends ServiceDescriptor,
  const Options extends ProtobufServiceOptions<keyof Service["method"]> = Record<never, never>,
>(
  service: Service,
  options?: Options,
): DefinedService<ProtobufClient<Service, Options>, ProtobufImplementation<Service>, ProtobufErrorMakers<Options>>;
export function defineProtobufService(
  service: DescService,
  options: ProtobufServiceOptions<PropertyKey> = {},
): unknown {
  if (service?.kind !== "service") throw new TypeError("defineProtobufService takes a protobuf-es service descriptor");
  const fail = (reason: string): never => {
    throw new TypeError(`Cannot define ${service.typeName}: ${reason}`);
  };
  checkKeys(options, ["idempotent", "errors", "strict"], fail);
  const { idempotent = [], errors, strict = true } = options;
  if (!Array.isArray(idempotent)) fail("idempotent must be an array of its methods' names");
  for (const name of idempotent) if (!Object.hasOwn(service.method, name)) fail(`it has no method ${String(name)}`);
  for (const code in errors) {
    if (Object.hasOwn(HTTP_STATUS, code)) fail(`${code} is a gRPC status, which it has already`);
  }
  const statuses = Object.entries(HTTP_STATUS).map(([name, status]) => [name, { status, data: DETAILS }]);
  const methods = service.methods.map((one) => [one.localName, specOf(one, idempotent.includes(one.localName))]);
  const shared = { strict, errors: { ...Object.fromEntries(statuses), ...errors } };
  return defineService(service.typeName, Object.fromEntries(methods), shared);
}
