/** Where the JSON of Java's Triple server differs from the usual, as Dubbo 3.3 behaves with its default library. */
import type { Schema } from "../../../mod.ts";
import type { Call } from "../../../src/adapter.ts";
import { decodeJson, encodeJson, ExactFraction } from "./json.ts";
import { javaBytes, javaDate, revive } from "./revive.ts";
import { accepts, takesBytes } from "./schemas.ts";

interface JsonSchema {
  readonly type?: string;
  readonly format?: string;
  readonly contentEncoding?: string;
  readonly examples?: readonly string[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly additionalProperties?: JsonSchema;
  readonly items?: JsonSchema;
  readonly anyOf?: readonly JsonSchema[];
  readonly $ref?: string;
  readonly $defs?: Readonly<Record<string, JsonSchema>>;
  readonly "x-java-type"?: string;
}

const described = new WeakMap<Schema, JsonSchema>();

/** The JSON Schema of a type declared with the `java` helpers. */
function describe(schema: Schema | undefined): JsonSchema | undefined {
  if (!schema || !("~java" in schema)) return undefined;
  if (!described.has(schema)) {
    described.set(schema, Object(schema["~standard"]).jsonSchema.output({ target: "draft-2020-12" }));
  }
  return described.get(schema);
}

/** Java tries the whole body as a lone parameter first, so a list around it could be taken for the value. */
export function encodeTripleArguments(args: unknown[], maxDepth: number): Uint8Array {
  const lone = args.length === 1 && args[0] !== null && args[0] !== undefined;
  return lone ? encodeJson(args[0], maxDepth, true) : encodeJson(args, maxDepth + 1, true);
}

export function decodeTripleResult(body: Uint8Array, returns: Schema | undefined, maxDepth: number): unknown {
  // A byte[] result comes as it is, whatever the content type says.
  const isNull = body.length === 4 && new TextDecoder().decode(body) === "null";
  if (takesBytes(returns) && !(isNull && accepts(returns!, null))) return new Uint8Array(body);
  if (body.length === 0) return revive(returns, null);
  const root = describe(returns);
  const value = decodeJson(body, maxDepth, { numberKeys: true, spellings: root !== undefined });
  return revive(returns, root ? toUsualForm(value, root, root) : value);
}

function toUsualForm(value: unknown, schema: JsonSchema, root: JsonSchema): unknown {
  if (schema.anyOf) return toUsualForm(value, schema.anyOf[0], root);
  if (schema.$ref) return toUsualForm(value, root.$defs?.[schema.$ref.split("/").at(-1)!] ?? {}, root);
  if (schema.format === "date-time") return javaDate(value) ?? value;
  if (schema.contentEncoding) return javaBytes(value) ?? value;
  // A BigDecimal comes as a number.
  if (value instanceof ExactFraction) return schema.type === "string" ? value.text : Number(value.text);
  if (typeof value === "bigint" && schema.type === "string") return `${value}`;
  const isLocalDateTime = /\dT\d/.test(schema.examples?.[0] ?? "");
  if (typeof value === "string" && isLocalDateTime) return value.replace(" ", "T");
  // A char[] comes as a string.
  if (typeof value === "string" && schema.type === "array") return value.split("");
  if (Array.isArray(value)) return value.map((item) => toUsualForm(item, schema.items ?? {}, root));
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key,
      toUsualForm(item, schema.properties?.[key] ?? schema.additionalProperties ?? {}, root),
    ]),
  );
}

function guessJavaType(schema: Schema): string | undefined {
  if (accepts(schema, {})) return undefined;
  if (accepts(schema, true)) return "boolean";
  return accepts(schema, "a") ? "String" : undefined;
}

/** What tells overloads apart, after a `~` in the path: the initial of each parameter's type. */
export function signatureOf({ genericTypes, method }: Call): string | undefined {
  const types = genericTypes ??
    method.args?.map((schema) => describe(schema)?.["x-java-type"] ?? guessJavaType(schema));
  if (!types?.length || types.some((type) => !type)) return undefined;
  // Java takes it from a class's binary name, which for an array of primitives begins with a bracket.
  return types.map((type) => /^[a-z]+\[/.test(type!) ? "[" : type![type!.lastIndexOf(".") + 1]).join("");
}
