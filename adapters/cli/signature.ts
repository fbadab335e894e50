/** Methods and their JSON Schemas, written the way TypeScript would. */
import type { MethodDefinition } from "../../src/ports/centers.ts";
import { returnsStream, takesStream } from "../../src/service/method.ts";

const MAX_DEPTH = 4;
const MAX_PARTS = 32;
const EXTRA_TYPES = new Map([["date", "Date"], ["bigint", "bigint"], ["map", "Map"], ["set", "Set"]]);

function listed<T>(items: T[], show: (item: T) => string, separator: string): string {
  return [...items.slice(0, MAX_PARTS).map(show), ...items.length > MAX_PARTS ? ["..."] : []].join(separator);
}

/** The schema is a peer's, so it may have any shape. */
function typeOf(source: unknown, depth = 0): string {
  if (depth > MAX_DEPTH) return "...";
  const schema = Object(source);
  const inner = (part: unknown): string => typeOf(part, depth + 1);
  const { type, properties, items, prefixItems, additionalProperties, required } = schema;
  const choices = schema.anyOf ?? schema.oneOf;
  if (EXTRA_TYPES.has(schema["x-type"])) return EXTRA_TYPES.get(schema["x-type"])!;
  if (typeof schema.$ref === "string") return "object";
  if ("const" in schema) return JSON.stringify(schema.const);
  if (Array.isArray(schema.enum)) return listed(schema.enum, (value) => JSON.stringify(value), " | ");
  if (Array.isArray(choices)) return listed(choices, inner, " | ");
  if (Array.isArray(schema.allOf)) return listed(schema.allOf, inner, " & ");
  if (Array.isArray(type)) return listed(type, (one) => inner({ ...schema, type: one }), " | ");
  if (Array.isArray(prefixItems)) return `[${listed(prefixItems, inner, ", ")}]`;
  if (type === "array") {
    const item = inner(items);
    const needsParentheses = !item.startsWith("{") && / [|&] /.test(item);
    return needsParentheses ? `(${item})[]` : `${item}[]`;
  }
  if (type === "object") {
    if (!properties) return `Record<string, ${inner(additionalProperties)}>`;
    const field = ([name, part]: [string, unknown]): string =>
      `${name}${Array.isArray(required) && !required.includes(name) ? "?" : ""}: ${inner(part)}`;
    return `{ ${listed(Object.entries(properties), field, ", ")} }`;
  }
  const javaType = schema["x-java-type"];
  if (typeof javaType === "string") return javaType.replace(/^java\.lang\./, "");
  return typeof type === "string" ? type : "unknown";
}

export function signatureOf({ name, kind, args, returns, yields, receives }: MethodDefinition): string {
  const takes = takesStream(kind) ? [`stream<${typeOf(receives)}>`] : [];
  const parameters = [...args?.map((schema) => typeOf(schema)) ?? ["..."], ...takes].join(", ");
  const value = returns || !args ? typeOf(returns) : "void";
  const result = returnsStream(kind) ? `stream<${typeOf(yields)}>` : value;
  // The name of a Java overload has its parameter types in it already.
  return `${name.replace(/\(.*/s, "")}(${parameters})${kind === "oneway" ? "" : `: ${result}`}`;
}
