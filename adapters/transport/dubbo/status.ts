/** The status byte of a failed reply, and the `RpcError` that stands for it. */
import { RpcError, type RpcErrorCode } from "../../../mod.ts";
import { type Call, ECHO, refusal } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { isGeneric } from "./request.ts";
import { signatureOf, typeNamesFor } from "../../java/calls/signature.ts";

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

/** Java's text goes on with a stack trace, and may quote the provider's URL or the call's attachments: both hold tokens. */
function summary(text: string, { sent }: Call): string {
  const line = text.slice(0, 2000).split(/[\r\n]|, channel: |, consumer incorrect token|attachments=/, 1)[0]
    .replace(/(:\/\/[^\s?]{0,300})\?\S*/g, "$1");
  return (sent?.token ? line.replaceAll(sent.token, "***") : line).slice(0, 500);
}

const PREFER_HESSIAN = "add hessian2 to the Java provider's dubbo.protocol.prefer-serialization";

function erasureHint(call: Call): string {
  if (isGeneric(call) || call.args.length === 0) return "";
  return " A parameter that Java declares with a type variable, as in T byId(K id), needs java.erased(type).";
}

/** How Java tells of a request whose parameter types it could not find. */
const UNREAD = /parameterTypes=null(\]$|, arguments=null)|^.{0,99}Service not found:/;

/** Java has one answer for an unknown service, version or descriptor, a bad argument and a refused serialization. */
function explainUnread(call: Call): string {
  const { service, method, args } = call;
  const signature = signatureOf(method);
  const sought = isGeneric(call) || method.name === ECHO.name
    ? service.key
    : `${service.key}.${method.javaName}(${typeNamesFor(signature, args).join(", ")})`;
  const guessed = isGeneric(call) || signature.descriptor !== undefined
    ? ""
    : " Those parameter types are a guess: if Java's differ, declare them in the contract with the helpers of " +
      '"@dunnart/rpc/java", such as java.int(), java.long(), java.nullable(type), java.array(type), ' +
      "java.enum(className, names) or java.object(className, fields).";
  const part = (name: string, value: string) => value ? `${name} ${quote(value)}` : `no ${name}`;
  return `The provider has no ${sought}. Check the version and group first: they must equal the provider's, and this ` +
    `call has ${part("version", service.version)} and ${part("group", service.group)}. ` +
    `Otherwise it could not read the call, and its log says why.${
      erasureHint(call)
    }${guessed} If it logs "Unexpected serialization id", ${PREFER_HESSIAN}`;
}

/** How Java's proxies and its generic filter tell of a method, or of a parameter's class, that they cannot find. */
const NO_SUCH_METHOD =
  /^[\w.]+RpcException: (No such method |Failed to invoke remote proxy method \S+ to \S+ cause: (Not found method "|[\w.$]+\([^()]*\)$)|[\w.$]+\([^()]*\)$)/;

function lacksMethod({ genericTypes }: Call, line: string): boolean {
  const lacksClass = genericTypes?.some((name) => line.endsWith(`RpcException: ${name}`)) ?? false;
  return lacksClass || NO_SUCH_METHOD.test(line);
}

/** Java does not always say which parameter types it looked for. */
function methodSought(call: Call): string {
  const { method, genericTypes, args } = call;
  const types = isGeneric(call) ? genericTypes : typeNamesFor(signatureOf(method), args);
  if (!types) return "Check the method's name";
  const advice = `The call asked for ${method.javaName}(${types.join(", ")}): check the name and those parameter types`;
  return `${advice}.${erasureHint(call)}`.replace(/\.$/, "");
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
  if (status === BAD_REQUEST && UNREAD.test(text)) {
    return refusal("not_found", explainUnread(call));
  }
  // When Java fails to write a reply, its text quotes all of that reply and ends in the cause.
  const cause = status === BAD_RESPONSE ? text.lastIndexOf(", cause: ") : -1;
  const line = summary(cause < 0 ? text : `Failed to send the reply: ${text.slice(cause + 9)}`, call);
  const isUnknown = status === SERVICE_ERROR && lacksMethod(call, line);
  const [code, neverRan, hint] = isUnknown ? ["not_found", true, methodSought(call)] as const : classify(status, line);
  return new RpcError(code, `The provider answered with status ${status}: ${line}${hint ? `. ${hint}` : ""}`, {
    neverRan,
  });
}
