/** The status byte of a failed reply, and the `RpcError` that stands for it. */
import { RpcError, type RpcErrorCode } from "../../../mod.ts";
import { type Call, refusal } from "../../../src/adapter.ts";
import { withoutSecrets } from "../../java/calls/failures.ts";
import { CALLBACKS, explainNoMethod, explainUnread, PREFER_HESSIAN } from "./advice.ts";

const SERIALIZATION_ERROR = 25;
const CLIENT_TIMEOUT = 30;
const SERVER_TIMEOUT = 31;
const CHANNEL_INACTIVE = 35;
const BAD_REQUEST = 40;
const BAD_RESPONSE = 50;
const SERVICE_NOT_FOUND = 60;
const SERVICE_ERROR = 70;
const SERVER_ERROR = 80;
const POOL_EXHAUSTED = 100;

export const STATUS_OF: Readonly<Record<RpcErrorCode, number>> = {
  application: SERVICE_ERROR,
  invalid_argument: BAD_REQUEST,
  not_found: SERVICE_NOT_FOUND,
  no_provider: SERVICE_ERROR,
  unavailable: SERVER_ERROR,
  timeout: SERVER_TIMEOUT,
  cancelled: SERVICE_ERROR,
  limit_exceeded: POOL_EXHAUSTED,
  too_large: SERIALIZATION_ERROR,
  serialization: SERIALIZATION_ERROR,
  unauthorized: SERVICE_ERROR,
  internal: SERVER_ERROR,
};

/** Java's text goes on with its channel and a stack trace. */
function summary(text: string, call: Call): string {
  return withoutSecrets(text.slice(0, 2000).split(/[\r\n]|, channel: /, 1)[0], call).slice(0, 500);
}

const CAUSE = ", cause: ";

/** How Java tells of a request whose parameter types it could not find. */
const UNREAD = /parameterTypes=null(\]$|, arguments=null)|^.{0,99}Service not found:/;

/** How it tells of a missing method: from its generic filter on 3 and on 2, and from its two kinds of proxy. */
const NO_SUCH_METHOD = [
  /^[\w.]+RpcException: No such method /,
  /^[\w.]+RpcException: [\w.$]+\([^()]*\)$/,
  /^[\w.]+RpcException: Failed to invoke remote proxy method \S+ to \S+ cause: Not found method "/,
  /^[\w.]+RpcException: Failed to invoke remote proxy method \S+ to \S+ cause: [\w.$]+\([^()]*\)$/,
];

function lacksMethod({ genericTypes }: Call, line: string): boolean {
  const lacksParameterClass = genericTypes?.some((name) => line.endsWith(`RpcException: ${name}`));
  return lacksParameterClass || NO_SUCH_METHOD.some((pattern) => pattern.test(line));
}

/** The refusals that Java's own filters make before any handler, all under one status. */
const REFUSALS: readonly [RegExp, RpcErrorCode, string?][] = [
  [/^[\w.]+RemotingException: Not found exported service/, "not_found"],
  [/^[\w.]+RpcException: Invalid token!/, "unauthorized", "Set the reference's token to the provider's"],
  [/^[\w.]+RpcException: Failed to invoke method \S+ in provider .* using threads greater than/, "limit_exceeded"],
  [/^[\w.]+IllegalStateException: Not unique method/, "invalid_argument", "Give $invoke the Java parameter types"],
  [/^[\w.]+RpcException: GenericFilter#invoke args.length/, "invalid_argument"],
  [
    /^([\w.]+RpcException: )?java\.lang\.IllegalStateException: Failed to parse date /,
    "invalid_argument",
    "Give it as a Date, or name its parameter type",
  ],
];

function classify(status: number, line: string): [RpcErrorCode, neverRan: boolean, hint?: string] {
  const tooLarge = line.includes("Data length too large");
  switch (status) {
    case BAD_REQUEST:
      if (line.includes("Unexpected serialization id")) return ["serialization", true, `To fix it, ${PREFER_HESSIAN}`];
      return [tooLarge ? "too_large" : "serialization", true];
    case SERVICE_ERROR: {
      const [, code, hint] = REFUSALS.find(([pattern]) => pattern.test(line)) ?? [];
      return code ? [code, true, hint] : ["internal", false];
    }
    case SERVICE_NOT_FOUND:
      return ["not_found", true];
    case POOL_EXHAUSTED:
      return ["limit_exceeded", true];
    case SERIALIZATION_ERROR:
    case BAD_RESPONSE:
      return [tooLarge ? "too_large" : "serialization", false];
    case CLIENT_TIMEOUT:
    case SERVER_TIMEOUT:
      return ["timeout", false];
    default:
      return [status === CHANNEL_INACTIVE ? "unavailable" : "internal", false];
  }
}

/** The error for a status from a provider that is not Dunnart. */
export function fromStatus(status: number, text: string, call: Call): RpcError {
  if (status === BAD_REQUEST && UNREAD.test(text)) return refusal("not_found", explainUnread(call));
  // When Java fails to write a reply, its text quotes all of that reply and ends in the cause.
  const causeAt = status === BAD_RESPONSE ? text.lastIndexOf(CAUSE) : -1;
  const line = summary(causeAt < 0 ? text : `Failed to send the reply: ${text.slice(causeAt + CAUSE.length)}`, call);
  const isUnknown = status === SERVICE_ERROR && lacksMethod(call, line);
  const callbackHint = status === BAD_REQUEST && call.method.callbacks ? CALLBACKS : undefined;
  const [code, neverRan, hint = callbackHint] = isUnknown
    ? ["not_found", true, explainNoMethod(call)] as const
    : classify(status, line);
  const message = `The provider answered with status ${status}: ${line}`;
  return new RpcError(code, hint ? `${message}. ${hint}` : message, { neverRan });
}
