import type { SchemaResult } from "../../../mod.ts";
import { toJsonSchema } from "./json_schema.ts";
import { declaredShape, type Shape, SHAPE_KEY } from "./shape.ts";
import { validate } from "./validate.ts";

/** A Java type whose values are `Value` here. It is a Standard Schema and a Standard JSON Schema. */
export interface JavaType<Value = unknown> {
  /** The properties that the two standards define. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => SchemaResult<Value>;
    readonly jsonSchema: {
      readonly input: (options: { readonly target: string }) => Record<string, unknown>;
      readonly output: (options: { readonly target: string }) => Record<string, unknown>;
    };
    readonly types?: { readonly input: Value; readonly output: Value } | undefined;
  };
  /** Tells it from the schemas of other libraries. What it holds is private. */
  readonly "~java": unknown;
}

/** A Java class with fields, as `java.object` declares it. */
export interface JavaClass<Value = unknown, Name extends string = string> extends JavaType<Value> {
  /** Its full name. */
  readonly className: Name;
}

/** The TypeScript type of a Java type's values. */
export type JavaValue<Type> = Type extends JavaType<infer Value> ? Value : never;

/** The values of these classes, each with the name of its own. @ignore */
export type Tagged<Class> = Class extends JavaClass<infer Value, infer Name> ? Value & { $class: Name } : never;

export function javaType<Value>(shape: Shape): JavaType<Value> {
  const json = (options?: { target: string }) => toJsonSchema(shape, options?.target ?? "draft-2020-12");
  return {
    "~standard": {
      version: 1,
      vendor: "dunnart",
      validate: (value) => validate(shape, value) as SchemaResult<Value>,
      jsonSchema: { input: json, output: json },
    },
    [SHAPE_KEY]: shape,
  };
}

export function shapeOf(type: unknown, where: string): Shape {
  const shape = declaredShape(type);
  if (shape?.kind === "callback") throw new TypeError(`${where} cannot be a callback: only a method's argument can`);
  if (shape) return shape;
  throw new TypeError(
    `${where} must be a java type, called as a function, such as java.string(). ` +
      "For a type that is declared later or refers to itself, use java.lazy(() => Type)",
  );
}

export function classShape(type: unknown, where: string): Shape {
  const declared = shapeOf(type, where);
  if (declared.kind !== "object") throw new TypeError(`${where} must be made by java.object`);
  return declared;
}

export function checkClassName<Name extends string>(className: Name, helper: string): Name {
  if (typeof className === "string" && /^[\p{L}_$][\p{L}\d_$]*(\.[\p{L}_$][\p{L}\d_$]*)*$/u.test(className)) {
    return className;
  }
  throw new TypeError(
    `java.${helper} needs a class name such as "com.example.User" or "com.example.Outer$Inner", ` +
      `got ${typeof className === "string" ? JSON.stringify(className) : typeof className}`,
  );
}
