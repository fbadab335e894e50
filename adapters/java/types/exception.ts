import { CLASS_KEY, isPlainObject, type Shape } from "./shape.ts";
import { checkClassName, classShape, type JavaClass } from "./type.ts";

/** A hidden property of an exception's `data`, which is all of a thrown error that reaches the protocol unchanged. */
const DECLARED = Symbol.for("dunnart.java.exception");

/**
 * An error for a handler to throw, which a Java caller catches as this class, with these fields. Declare the class's own
 * fields with `java.object`.
 */
export function exception<Fields>(type: JavaClass<Fields>, message: string, fields: NoInfer<Fields>): Error;
/** The same by the class's name. Its fields are typed if the method lists the class in `throws`. */
export function exception(className: string, message: string, fields?: Record<string, unknown>): Error;
export function exception(type: JavaClass | string, message: string, given: unknown = {}): Error {
  const fields = given as Record<string, unknown>;
  const declared = typeof type === "object" ? classShape(type, "The first argument of java.exception") : undefined;
  const name = declared?.className ?? checkClassName(type as string, "exception");
  const data = Object.defineProperty({ ...fields, [CLASS_KEY]: name }, DECLARED, { value: declared });
  return Object.assign(new Error(message), { name, code: fields.code, data });
}

/** Whether a call failed with this exception class. Its fields are typed if the method lists the class in `throws`. */
export function isException<Fields>(
  error: unknown,
  type: JavaClass<Fields>,
): error is Error & { readonly data: Fields } {
  return error instanceof Error && error.name === type.className && isPlainObject((error as { data?: unknown }).data);
}

/** The class that `java.exception` was given, from the error's `data`. */
export function declaredException(data: object): Shape | undefined {
  return (data as { [DECLARED]?: Shape })[DECLARED];
}
