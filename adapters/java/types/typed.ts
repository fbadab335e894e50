import type { Shape } from "./shape.ts";
import { type JavaType, shapeOf } from "./type.ts";

/** Another copy of this package recognizes it too. */
const TYPE = Symbol.for("dunnart.java.typed");

/**
 * Gives a value its Java type where the contract says only `Object`: `java.typed(java.double(), 5)` arrives as a
 * `Double`, where 5 would be an `Integer`. Protocols that have no Java types send the value alone.
 */
export function typed<Value>(type: JavaType<Value>, value: Value): { toJSON(): Value } {
  const marked = { [TYPE]: shapeOf(type, "The first argument of java.typed"), toJSON: () => value };
  return marked;
}

/** The type that `java.typed` gave, if it made this object. */
export function givenType(value: object): Shape | undefined {
  return (value as { [TYPE]?: Shape })[TYPE];
}
