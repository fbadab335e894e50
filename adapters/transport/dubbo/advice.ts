/** What to check when a Java provider cannot find or read a call, since its own answer says little. */
import { type Call, ECHO } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { isGeneric } from "../../java/calls/generic.ts";
import { signatureOf, typeNamesFor } from "../../java/calls/signature.ts";

export const PREFER_HESSIAN = "add hessian2 to the Java provider's dubbo.protocol.prefer-serialization";

const ERASED = "A parameter that Java declares with a type variable, as in T byId(K id), needs java.erased(type).";
const GUESSED = "Those parameter types are a guess: if Java's differ, declare them in the contract with the helpers " +
  'of "@dunnart/rpc/java", such as java.int(), java.long(), java.nullable(type), java.array(type), ' +
  "java.enum(className, names) or java.object(className, fields).";
export const CALLBACKS = "Java allows one callback object on a connection, unless its callbacks setting says more.";

function parameterTypes(call: Call): readonly string[] | null | undefined {
  return isGeneric(call) ? call.genericTypes : typeNamesFor(signatureOf(call.method), call.args);
}

function adviceOnTypes(call: Call): string[] {
  if (isGeneric(call) || call.method.name === ECHO.name || call.args.length === 0) return [];
  return signatureOf(call.method).descriptor === undefined ? [GUESSED, ERASED] : [ERASED];
}

/** Java has one answer for an unknown service, version or descriptor, a bad argument and a refused serialization. */
export function explainUnread(call: Call): string {
  const { service, method } = call;
  const sought = isGeneric(call) || method.name === ECHO.name
    ? service.key
    : `${service.key}.${method.javaName}(${parameterTypes(call)!.join(", ")})`;
  const part = (name: string, value: string) => value ? `${name} ${quote(value)}` : `no ${name}`;
  return [
    `The provider has no ${sought}.`,
    "Check the version and group first: they must equal the provider's, and this call has",
    `${part("version", service.version)} and ${part("group", service.group)}.`,
    "Otherwise it could not read the call, and its log says why.",
    ...method.callbacks ? [CALLBACKS] : [],
    ...adviceOnTypes(call),
    `If it logs "Unexpected serialization id", ${PREFER_HESSIAN}`,
  ].join(" ");
}

/** Java does not always say which parameter types it looked for. */
export function explainNoMethod(call: Call): string {
  const types = parameterTypes(call);
  if (!types) return "Check the method's name";
  const sought = `The call asked for ${call.method.javaName}(${types.join(", ")})`;
  return [`${sought}: check the name and those parameter types.`, ...adviceOnTypes(call)].join(" ");
}
