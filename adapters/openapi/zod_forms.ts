/** Where a zod type's JSON on the `http` protocol is not what zod's own converter says. It mirrors `revive`. */
import type { Schema } from "../../mod.ts";
import { encodeJson } from "../transport/http/json_writer.ts";
import { takesBytes, takesClassOf } from "../transport/http/schemas.ts";
import type { Json } from "./components.ts";

/** What zod 4 tells of a schema. Which fields are there depends on `type`. */
interface Definition {
  type: string;
  format?: string;
  checks?: { _zod: { def: Check } }[];
  catchall?: Schema;
  defaultValue?: unknown;
  shape: Record<string, Schema>;
  element: Schema;
  items: Schema[];
  rest?: Schema;
  keyType: Schema;
  valueType: Schema;
}

interface Check {
  check: string;
  value?: unknown;
  inclusive?: boolean;
  minimum?: number;
  maximum?: number;
  size?: number;
  mime?: string[];
}

/** How the schemas inside a container are written. */
interface Parts {
  item(schema: Schema): Json;
  orNull(schema: Schema, json: Json): Json;
  /** Whether a field that zod counts as required can be missing from the JSON. */
  mayBeLeftOut(schema: Schema): boolean;
}

const BASE64 = "(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?";
const MAX_DEFAULT_DEPTH = 64;
const ZODS_FILE_KEYWORDS = ["format", "contentEncoding", "contentMediaType", "minLength", "maxLength", "anyOf"];
/** A Map's keys are text in JSON. These are the texts that are read back as each type. */
const KEY_FORMS = new Map<unknown, Json>([
  ["integer", { pattern: "^(0|-?[1-9][0-9]{0,14})$" }],
  ["number", { pattern: "^-?[0-9]+(\\.[0-9]+)?(e[+-][0-9]+)?$" }],
  ["boolean", { enum: ["true", "false"] }],
]);
const BIGINT_FORMATS: ReadonlySet<unknown> = new Set(["bigint", "int64", "uint64"]);
/** Keywords that hold values of the schema's own type, which JSON may not have. */
const SAMPLE_KEYWORDS = ["default", "example", "examples"];

/** Corrects `json`, which zod made of `schema`, in place. */
export function writeJsonForm(schema: Schema, json: Json, parts: Parts): void {
  const definition: Definition = Object(schema)._zod.def;
  const checks = definition.checks?.map((check) => check._zod.def) ?? [];
  // What the author said with `meta` or `describe` wins.
  const add = (form: Json): unknown => Object.assign(json, { ...form, ...json });
  const loosenRequired = (fieldOf: (key: string) => Schema): void => {
    const required = (json.required as string[] | undefined)?.filter((key) => !parts.mayBeLeftOut(fieldOf(key)));
    json.required = required?.length ? required : undefined;
  };
  for (const keyword of SAMPLE_KEYWORDS) if (keyword in json) json[keyword] = asJson(json[keyword]);

  switch (definition.type) {
    case "date":
      return void add({ type: "string", format: "date-time" });
    case "bigint":
      return void add(bigintForm(definition.format, checks));
    case "void":
    case "undefined":
      return void add({ type: "null" });
    case "file":
      for (const keyword of ZODS_FILE_KEYWORDS) delete json[keyword];
      return void add(fileForm(checks));
    case "custom":
      if (takesBytes(schema)) add({ type: "string", format: "byte", contentEncoding: "base64" });
      else if (takesClassOf(schema, new File([], ""))) add(fileForm([]));
      return;
    case "set": {
      const { least: minItems, most: maxItems } = sizeOf(checks);
      const items = parts.item(definition.valueType);
      return void add({ type: "array", items, uniqueItems: true, minItems, maxItems });
    }
    case "map": {
      const { least: minProperties, most: maxProperties } = sizeOf(checks);
      const propertyNames = keyForm(parts.item(definition.keyType));
      const additionalProperties = parts.item(definition.valueType);
      return void add({ type: "object", propertyNames, additionalProperties, minProperties, maxProperties });
    }
    case "array":
      if (json.items) json.items = parts.orNull(definition.element, json.items as Json);
      return;
    case "tuple":
      json.prefixItems &&= (json.prefixItems as Json[]).map((item, i) => parts.orNull(definition.items[i], item));
      if (definition.items.length === 0) delete json.prefixItems;
      if (definition.rest && json.items) json.items = parts.orNull(definition.rest, json.items as Json);
      // Some tools take `items: false` for a missing schema, and `maxItems` says the same.
      json.items ||= {};
      return;
    case "object":
      // Only a strict contract drops other fields, and a client should bear those that a later release adds.
      if (!definition.catchall) delete json.additionalProperties;
      return loosenRequired((key) => definition.shape[key]);
    case "record":
      return loosenRequired(() => definition.valueType);
    case "readonly":
      // In OpenAPI it would mean that requests must leave the value out.
      delete json.readOnly;
      return;
    case "default":
    case "prefault":
      if ("default" in json) json.default = fixedDefault(definition);
  }
}

/** Undefined if a function makes it anew each time, as for an id: a client would send the document's one for ever. */
function fixedDefault(definition: Definition): unknown {
  const [first, second] = [definition.defaultValue, definition.defaultValue];
  // Zod copies a fixed object at each reading, but not a fixed Date.
  const isFixed = first instanceof Date
    ? first === second
    : JSON.stringify(asJson(first)) === JSON.stringify(asJson(second));
  return isFixed ? asJson(first) : undefined;
}

/** Undefined if the protocol could not send the value. */
function asJson(value: unknown): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(encodeJson(value, MAX_DEFAULT_DEPTH)));
  } catch {
    return undefined;
  }
}

function sizeOf(checks: Check[]): { least?: number; most?: number } {
  const bound = (name: "minimum" | "maximum", pick: (...sizes: number[]) => number): number | undefined => {
    const sizes = checks.flatMap((check) => check[name] ?? check.size ?? []);
    return sizes.length > 0 ? pick(...sizes) : undefined;
  };
  return { least: bound("minimum", Math.max), most: bound("maximum", Math.min) };
}

function bigintForm(format: string | undefined, checks: Check[]): Json {
  const form: Json = { type: "integer", format: format ?? "bigint" };
  if (format === "uint64") form.minimum = 0;
  for (const { check, value, inclusive } of checks) {
    // A larger bound would be rounded in the document.
    if (!Number.isSafeInteger(Number(value))) continue;
    if (check === "greater_than") form[inclusive ? "minimum" : "exclusiveMinimum"] = Number(value);
    if (check === "less_than") form[inclusive ? "maximum" : "exclusiveMaximum"] = Number(value);
    if (check === "multiple_of") form.multipleOf = Number(value);
  }
  return form;
}

function fileForm(checks: Check[]): Json {
  const types = checks.findLast(({ mime }) => mime)?.mime;
  const { least, most } = sizeOf(checks);
  const literal = (text: string): string => text.replace(/[.+*?^$|()[\]{}\\]/g, "\\$&");
  const heading = types ? `(${types.map(literal).join("|")})(;name=[^;,]*(;last-modified=-?[0-9]+)?)?` : "[^,]*";
  const remarks = [
    `A file as a data URL, such as data:${types?.[0] ?? "text/plain"};name=a;base64,SGk=`,
    least && `at least ${least} bytes`,
    most !== undefined && `at most ${most} bytes`,
  ];
  const description = remarks.filter(Boolean).join(", ");
  return { type: "string", pattern: `^data:${heading};base64,${BASE64}$`, description };
}

function keyForm(key: Json): Json | undefined {
  const values = "const" in key ? [key.const] : key.enum;
  if (Array.isArray(values)) return { enum: values.map(String) };
  if (BIGINT_FORMATS.has(key.format)) return { pattern: "^-?[0-9]+$" };
  return key.type === "string" ? key : KEY_FORMS.get(key.type);
}
