import { type core, toJSONSchema } from "zod/mini";
import type { Schema } from "../../mod.ts";
import { revive } from "../transport/http/revive.ts";
import { accepts } from "../transport/http/schemas.ts";
import { messageOf } from "../util.ts";
import { type Components, type Json, refTo, type Side } from "./components.ts";
import { writeJsonForm } from "./zod_forms.ts";

interface StandardJsonSchema {
  readonly jsonSchema?: Record<Side, (options: { target: string }) => Json>;
}

/** Turns the schemas of arguments (`input`) or of results (`output`) into those of their JSON. */
export class SchemaWriter {
  readonly #components: Components;
  readonly #side: Side;
  readonly #written = new Map<Schema, Json>();
  /** The schemas being written, each with the name that it was given on meeting itself. */
  readonly #open = new Map<Schema, string | undefined>();

  constructor(components: Components, side: Side) {
    this.#components = components;
    this.#side = side;
  }

  /** The schema of an argument, a result or an item, where JSON has `null` for `undefined`. */
  item(schema: Schema, hint: string): Json {
    return this.#orNull(schema, this.value(schema, hint));
  }

  /** `hint` names the component, if it needs one and has no name of its own. */
  value(schema: Schema, hint: string): Json {
    const known = this.#written.get(schema);
    if (known) return known;
    // Zod finds cycles itself, but not those through a Map or Set, whose content is written from here.
    if (this.#open.has(schema)) {
      const name = this.#open.get(schema) ?? this.#components.reserve(hint, this.#side);
      this.#open.set(schema, name);
      return refTo(name);
    }
    this.#open.set(schema, undefined);
    const json = this.#components.adopt(this.#convert(schema, hint), this.#side, hint);
    const name = this.#open.get(schema);
    this.#open.delete(schema);
    const written = name === undefined ? json : this.#components.define(name, json);
    this.#written.set(schema, written);
    return written;
  }

  mayBeUndefined(schema: Schema): boolean {
    const result = accepts(schema, undefined) && schema["~standard"].validate(undefined);
    return result && (this.#side === "input" || Object(result).value === undefined);
  }

  #orNull(schema: Schema, json: Json): Json {
    const takesNull = this.mayBeUndefined(schema) && (this.#side === "output" || accepts(schema, revive(schema, null)));
    const saysSo = json.type === "null" || accepts(schema, null);
    return takesNull && !saysSo ? { anyOf: [json, { type: "null" }] } : json;
  }

  #convert(schema: Schema, hint: string): Json {
    const standard = schema["~standard"];
    try {
      if ("_zod" in schema) return this.#convertZod(schema, hint);
      const converter = (standard as StandardJsonSchema).jsonSchema;
      if (converter) return JSON.parse(JSON.stringify(converter[this.#side]({ target: "draft-2020-12" })));
      return { description: `Not described: this ${standard.vendor} schema is not a Standard JSON Schema` };
    } catch (error) {
      return { description: `Not described: ${messageOf(error)}` };
    }
  }

  #convertZod(schema: Schema, hint: string): Json {
    const parts = {
      item: (inner: Schema) => this.item(inner, hint),
      orNull: this.#orNull.bind(this),
      // JSON has no field for an undefined value.
      mayBeLeftOut: (inner: Schema) => this.#side === "output" && this.mayBeUndefined(inner),
    };
    return toJSONSchema(schema as unknown as core.$ZodType, {
      io: this.#side,
      unrepresentable: "any",
      override: ({ zodSchema, jsonSchema }) => writeJsonForm(zodSchema as unknown as Schema, jsonSchema, parts),
    }) as Json;
  }
}
