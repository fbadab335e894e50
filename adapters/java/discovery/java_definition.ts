/** Service definitions as Java Dubbo stores them: its `FullServiceDefinition`, as JSON. */
import * as z from "zod/mini";
import type { ServiceId } from "../../../mod.ts";
import { type JsonSchema, type MethodDefinition, type ServiceDefinition, serviceId } from "../../../src/adapter.ts";
import { check, parseText } from "./json.ts";

/** Where Java names a jar. It marks the nodes that we wrote, and may write again. */
const CODE_SOURCE = "dunnart";
/** Generic types nested deeper than this are described as unknown. */
const MAX_DEPTH = 16;

const names = z.nullish(z.array(z.string()));

const JavaDefinition = z.object({
  canonicalName: z.string(),
  codeSource: z.nullish(z.string()),
  parameters: z.object({
    application: z.string(),
    interface: z.nullish(z.string()),
    group: z.nullish(z.string()),
    version: z.nullish(z.string()),
  }),
  methods: z.array(z.object({ name: z.string(), parameterTypes: names, returnType: z.nullish(z.string()) })),
  types: z.nullish(z.array(z.object({
    type: z.string(),
    enums: names,
    items: names,
    properties: z.nullish(z.record(z.string(), z.string())),
  }))),
});

type Maybe<Value> = Value | null | undefined;

interface JavaType {
  readonly type: string;
  readonly enums?: Maybe<string[]>;
  readonly items?: Maybe<string[]>;
  readonly properties?: Maybe<Record<string, string>>;
}

interface FullDefinition {
  readonly service: ServiceId;
  readonly application: string;
  readonly codeSource?: Maybe<string>;
  readonly methods: readonly { name: string; parameterTypes?: Maybe<string[]>; returnType?: Maybe<string> }[];
  readonly types?: Maybe<readonly JavaType[]>;
}

type JavaTypes = Map<string, JavaType>;

const SCALARS: [RegExp, JsonSchema][] = [
  [/^(boolean|java\.lang\.Boolean)$/, { type: "boolean" }],
  [/^(byte|short|int|long|java\.lang\.(Byte|Short|Integer|Long)|java\.math\.BigInteger)$/, { type: "integer" }],
  [/^(float|double|java\.lang\.(Float|Double))$/, { type: "number" }],
  [/^java\.(util\.Date|sql\.(Date|Time|Timestamp))$/, { type: "string", format: "date-time" }],
  [/^byte\[\]$/, { type: "string", contentEncoding: "base64" }],
  [/^(char|java\.lang\.(Character|String)|java\.math\.BigDecimal|java\.util\.UUID|java\.time\.\w+)$/, {
    type: "string",
  }],
];

/** Users write these as text, which Java's generic calls do not convert. The schema names the class for the sender. */
const SENT_AS_OBJECT = /^java\.(sql\.|time\.(?!Local)|util\.UUID$)/;

function toSchema(root: string, types: JavaTypes): JsonSchema {
  const classes: string[] = [];
  function convert(name: string, depth: number): JsonSchema {
    const scalar = SCALARS.find(([pattern]) => pattern.test(name));
    if (scalar) return SENT_AS_OBJECT.test(name) ? { ...scalar[1], "x-java-type": name } : scalar[1];
    const { enums, items, properties } = types.get(name) ?? {};
    if (depth > MAX_DEPTH) return {};
    if (enums?.length) return { type: "string", enum: enums };
    const item = name.endsWith("[]") ? name.slice(0, -2) : items?.at(-1);
    if (item && items?.length === 2) return { type: "object", additionalProperties: convert(item, depth + 1) };
    if (item) return { type: "array", items: convert(item, depth + 1) };
    if (Object.keys(properties ?? {}).length === 0) return {};
    if (!classes.includes(name)) classes.push(name);
    return { $ref: `#/$defs/type${classes.indexOf(name) + 1}` };
  }
  const schema = convert(root, 0);
  const $defs: Record<string, JsonSchema> = {};
  // The list grows as fields name further classes.
  for (const [i, name] of classes.entries()) {
    const fields = Object.entries(types.get(name)!.properties!).map(([field, type]) => [field, convert(type, 0)]);
    $defs[`type${i + 1}`] = { type: "object", title: name, properties: Object.fromEntries(fields) };
  }
  return { ...schema.$ref ? $defs.type1 : schema, "x-java-type": erase(root), ...classes.length > 0 && { $defs } };
}

function erase(type: string): string {
  return type.replace(/<.*>/s, "");
}

/** What a `{"$ref": "$.types[1].properties.id"}` points to. Any other value is given back. */
function followed(value: unknown, root: unknown): unknown {
  const { $ref: path, type } = Object(value);
  if (typeof path !== "string" || type !== undefined) return value;
  const steps = path.slice(1).match(/(?:\\+.|[^.[\]])+/g) ?? [];
  return steps.reduce((parent, step) => Object(parent)[step.replaceAll("\\", "")], root);
}

/**
 * Dubbo 3 names the type of each field and item. Dubbo 2.7 describes it in place, or points to where it already has.
 * This gives both in Dubbo 3's form.
 */
function withTypeNames(root: unknown): unknown {
  const { types } = Object(root);
  if (!Array.isArray(types)) return root;
  const nameOf = (value: unknown): unknown =>
    typeof value === "string" ? value : Object(followed(value, root)).type ?? "java.lang.Object";
  const named = types.map((entry) => {
    const { type, enums, items, properties } = Object(followed(entry, root));
    const fields = Object.entries(properties ?? {}).map(([name, value]) => [name, nameOf(value)]);
    return {
      type,
      enums,
      items: Array.isArray(items) ? items.map(nameOf) : [],
      properties: Object.fromEntries(fields),
    };
  });
  return { ...root as object, types: named };
}

/** Throws if the text is not a definition. */
export function readFullDefinition(text: string): FullDefinition {
  const { canonicalName, parameters, ...rest } = check(JavaDefinition, withTypeNames(parseText(text)));
  const service = serviceId(parameters.interface ?? canonicalName, parameters.group ?? "", parameters.version ?? "");
  return { ...rest, service, application: parameters.application };
}

/** Undefined for a definition that we wrote, since the full one is kept elsewhere. */
export function parseJavaDefinition(text: string): ServiceDefinition | undefined {
  const { service, application, codeSource, methods, types } = readFullDefinition(text);
  if (codeSource === CODE_SOURCE) return;
  const known: JavaTypes = new Map(types?.map((type) => [type.type, type]));
  return {
    service,
    application,
    methods: methods.map(({ name, parameterTypes, returnType }): MethodDefinition => {
      const overloaded = methods.some((other) => other.name === name && other.parameterTypes !== parameterTypes);
      return {
        ...overloaded ? { name: `${name}(${parameterTypes?.map(erase).join() ?? ""})`, javaName: name } : { name },
        kind: "unary",
        idempotent: false,
        args: (parameterTypes ?? []).map((type) => toSchema(type, known)),
        ...returnType && returnType !== "void" && { returns: toSchema(returnType, known) },
      };
    }),
  };
}

export function isOurs(text: string): boolean {
  return text.includes(`"codeSource":"${CODE_SOURCE}"`);
}

function javaTypeOf(schema: JsonSchema): string | undefined {
  const declared = schema["x-java-type"];
  if (typeof declared === "string") return declared;
  return schema.type === "string" ? "java.lang.String" : schema.type === "boolean" ? "boolean" : undefined;
}

/** Only the methods whose Java signature is certain, since a console calls them by it. Undefined if there are none. */
export function formatJavaDefinition({ service, application, methods }: ServiceDefinition): string | undefined {
  const described = methods.flatMap(({ name, javaName = name, kind, args, returns }) => {
    const parameterTypes = args?.map(javaTypeOf);
    const hasStreams = kind !== "unary" && kind !== "oneway";
    if (!parameterTypes || parameterTypes.includes(undefined) || hasStreams) return [];
    const returnType = returns ? javaTypeOf(returns) ?? "java.lang.Object" : "void";
    return [{ name: javaName, parameterTypes, returnType, parameters: [], annotations: [] }];
  });
  if (described.length === 0) return;
  const types = new Set(described.flatMap(({ parameterTypes, returnType }) => [...parameterTypes, returnType]));
  const { name, group, version } = service;
  return JSON.stringify({
    canonicalName: name,
    codeSource: CODE_SOURCE,
    methods: described,
    types: [...types].map((type) => ({ type, enums: [], items: [], properties: {} })),
    annotations: [],
    parameters: {
      application,
      interface: name,
      side: "provider",
      methods: [...new Set(described.map(({ name }) => name))].join(),
      ...group && { group },
      ...version && { version },
    },
  });
}
