/** Dubbo's generic calls: `$invoke` names a method and its parameter types, and carries objects as maps. */
import { type Call, ECHO, refusal } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { Composite } from "../hessian/parser.ts";
import { knownTypeNamed } from "../hessian/values.ts";
import type { Writer } from "../hessian/writer.ts";
import { ANY, type Shape } from "../types/shape.ts";
import { validate } from "../types/validate.ts";
import type { RequestedMethod } from "./routes.ts";
import { joinDescriptors, MAX_PARAMETERS } from "./signature.ts";

export const INVOKE_DESCRIPTOR = "Ljava/lang/String;[Ljava/lang/String;[Ljava/lang/Object;";

/** Whether a generic call's result is to be written as maps, or as declared. */
export type GenericForm = "maps" | "raw";

const LONGEST_TYPE_NAME = 1024;

export function isInvoke(method: string): boolean {
  return method === "$invoke" || method === "$invokeAsync";
}

/** Whether a consumer makes the call with no contract. */
export function isGeneric({ genericTypes, method }: Call): boolean {
  return genericTypes !== undefined && method.name !== ECHO.name;
}

/** `mode` is the attachment `generic`. */
export function genericForm(mode = "true"): GenericForm {
  if (mode === "raw.return") return "raw";
  if (mode === "" || mode.toLowerCase() === "true") return "maps";
  throw refusal("serialization", `This provider does not take generic=${quote(mode)}: set generic to "true"`);
}

function itemsOf(raw: unknown): unknown[] | undefined {
  if (raw === null) return [];
  return raw instanceof Composite && raw.form === "list" ? raw.items : undefined;
}

function isTypeName(type: unknown): type is string {
  return typeof type === "string" && type.length <= LONGEST_TYPE_NAME;
}

/** Points the target at the method that `$invoke` names, and gives that method's arguments. */
export function unwrapGeneric(target: RequestedMethod, [name, types, values]: readonly unknown[]): unknown[] {
  const typeNames = itemsOf(types);
  const args = itemsOf(values);
  if (typeof name !== "string" || !args || args.length > MAX_PARAMETERS || !typeNames?.every(isTypeName)) {
    throw refusal("invalid_argument", "$invoke takes a method name, the names of its parameter types, and arguments");
  }
  if (types !== null && typeNames.length !== args.length) {
    throw refusal("invalid_argument", `$invoke got ${typeNames.length} parameter types for ${args.length} arguments`);
  }
  target.method = name.trim();
  target.descriptor = types === null ? undefined : joinDescriptors(typeNames);
  target.argumentCount = args.length;
  return args;
}

/** Java makes no Instant or UUID of a string, nor a Date of ISO text, so a value that fits such a type is sent as it. */
function argumentType(typeName: string | undefined, value: unknown): Shape {
  const known = typeName === undefined ? undefined : knownTypeNamed(typeName);
  return known && !validate(known, value).issues ? known : ANY;
}

/** Writes the second of `$invoke`'s arguments. */
export function writeGenericTypes(writer: Writer, typeNames: readonly string[] | null | undefined): void {
  if (!typeNames) return writer.value(ANY, null);
  writer.beginList("[string", typeNames.length);
  for (const name of typeNames) writer.string(name);
}

/** Writes the third. */
export function writeGenericValues(
  writer: Writer,
  typeNames: readonly string[] | null | undefined,
  args: readonly unknown[],
): void {
  writer.generic = true;
  writer.beginList("[object", args.length);
  args.forEach((value, i) => writer.value(argumentType(typeNames?.[i], value), value));
}
