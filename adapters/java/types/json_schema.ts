import { SCALARS } from "./scalars.ts";
import { CLASS_KEY, type Shape, takesNull, typeName } from "./shape.ts";

type Json = Record<string, unknown>;

const DIALECTS = new Map([
  ["draft-2020-12", { uri: "https://json-schema.org/draft/2020-12/schema", definitions: "$defs" }],
  ["draft-07", { uri: "http://json-schema.org/draft-07/schema#", definitions: "definitions" }],
]);

/** The JSON form of a type. `x-java-type` is the name that a generic call gives for it. */
export function toJsonSchema(root: Shape, target: string): Json {
  const dialect = DIALECTS.get(target);
  if (!dialect) throw new TypeError(`Cannot write JSON Schema for "${target}": use draft-2020-12 or draft-07`);
  const names = new Map<Shape, string>();
  const definitions: Json = {};

  function object(type: Shape, tagged: boolean, needsTag = tagged): Json {
    const properties: Json = tagged ? { [CLASS_KEY]: { const: type.className } } : {};
    const required = needsTag ? [CLASS_KEY] : [];
    for (const { name, shape } of type.fields) {
      properties[name] = convert(shape);
      if (!takesNull(shape)) required.push(name);
    }
    return { type: "object", title: type.className, properties, required };
  }

  function reference(type: Shape): Json {
    let name = names.get(type);
    if (name === undefined) {
      names.set(type, name = `type${names.size + 1}`);
      definitions[name] = convert(type);
    }
    return { $ref: `#/${dialect!.definitions}/${name}` };
  }

  function convert(type: Shape): Json {
    switch (type.kind) {
      case "any":
        return {};
      case "nullable":
        return { anyOf: [convert(type.item!), { type: "null" }] };
      case "lazy":
        return reference(type.resolve!());
      case "callback":
        return { description: `A callback (${type.className}), which only the dubbo protocol carries` };
      case "erased":
        return convert(type.item!);
      case "value":
        return structuredClone(type.form!.json);
      case "array":
      case "list":
        return { type: "array", items: convert(type.item!) };
      case "set":
        return { type: "array", items: convert(type.item!), uniqueItems: true };
      case "map":
      case "record":
        return { type: "object", additionalProperties: convert(type.item!) };
      case "object":
        return object(type, false);
      case "oneOf":
        return { oneOf: type.variants.map((variant) => object(variant, true, variant !== type.item)) };
      default:
        return { ...SCALARS[type.kind].json };
    }
  }

  const schema: Json = { $schema: dialect.uri, ...convert(root), "x-java-type": typeName(root) };
  if (names.size > 0) schema[dialect.definitions] = definitions;
  return schema;
}
