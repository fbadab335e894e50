/** A call's error as a Java Throwable, and back. */
import { type MethodDescriptor, RpcError, type RpcErrorCode } from "../../../mod.ts";
import { decodeRecord } from "./record.ts";
import { type Builder, exact } from "../hessian/build.ts";
import { malformed } from "../hessian/input.ts";
import { Composite, type Limits } from "../hessian/parser.ts";
import type { Writer } from "../hessian/writer.ts";
import { declaredException } from "../types/exception.ts";
import { ANY, CLASS_KEY, isPlainObject, propertyShape, setOwn, type Shape, unwrapped } from "../types/shape.ts";
import { validate } from "../types/validate.ts";

/** The depth to read an exception from. Its stack trace and causes are not built, so they get levels of their own. */
export const EXCEPTION_DEPTH = -32;

const RUNTIME_EXCEPTION = "java.lang.RuntimeException";
/** Not a Java identifier, so no class has a field of this name. */
const RECORD_FIELD = "dunnart.error";
const NOT_OWN_FIELDS = new Set([
  "detailMessage",
  "cause",
  "stackTrace",
  "suppressedExceptions",
  RECORD_FIELD,
  CLASS_KEY,
]);

/** The unchecked exceptions that Java's strict class check always allows. Any other would fail the whole reply. */
const ALWAYS_ALLOWED = new Set(
  ["Runtime", "IllegalArgument", "IllegalState", "IndexOutOfBounds", "NullPointer", "NumberFormat", "Security"]
    .map((name) => `java.lang.${name}Exception`),
);

/** The codes of Java's `RpcException`. The others are 0, for unknown. */
const RPC_EXCEPTION_CODES: Partial<Record<RpcErrorCode, number>> = {
  timeout: 2,
  unauthorized: 4,
  serialization: 5,
  too_large: 5,
  limit_exceeded: 7,
};

/** The name of a field that an overridden `getMessage()` is likely to return. */
const MESSAGE_FIELD = /(message|msg|desc|description)$/i;

/** What decides the class that an error is thrown as. */
interface Catcher {
  /** It called through `$invoke`. */
  readonly generic: boolean;
  /** It is known to have the classes of `org.apache.dubbo`, which Dubbo 2.6 lacks. */
  readonly apache: boolean;
  /** The exception classes that the method declares. */
  readonly throws: readonly Shape[];
}

interface Throwable {
  readonly className: string;
  readonly message: string;
  readonly fields?: Record<string, unknown>;
  /** Types its fields. */
  readonly declared?: Shape;
}

function asRuntimeException({ name, message }: RpcError, note = ""): Throwable {
  const isNameless = name === "Error" || name === "RpcError";
  return { className: RUNTIME_EXCEPTION, message: `${isNameless ? "" : `${name}: `}${message}${note}` };
}

function asOwnClass(error: RpcError, data: Record<string, unknown>, declared: Shape | undefined): Throwable {
  const { name: className, message } = error;
  const given = Object.entries(data).filter(([key, value]) => !NOT_OWN_FIELDS.has(key) && value !== undefined);
  const fields = Object.fromEntries(given);
  for (const { name, shape } of declared?.fields ?? []) {
    if (!Object.hasOwn(fields, name)) {
      if (MESSAGE_FIELD.test(name) && unwrapped(shape).kind === "string") fields[name] = message;
      continue;
    }
    const [issue] = validate(shape, fields[name]).issues ?? [];
    if (issue) return asRuntimeException(error, ` (its field "${name}" cannot be sent: ${issue.message})`);
  }
  return { className, message, fields, declared };
}

function throwableFor(error: RpcError, { generic, apache, throws }: Catcher): Throwable {
  const { code, name, message, data } = error;
  if (code !== "application") {
    if (!apache) return asRuntimeException(error);
    return {
      className: "org.apache.dubbo.rpc.RpcException",
      message,
      fields: { code: RPC_EXCEPTION_CODES[code] ?? 0 },
    };
  }
  if (generic) {
    // Later releases keep the older class too, and their own providers throw it.
    const className = `${apache ? "org.apache" : "com.alibaba"}.dubbo.rpc.service.GenericException`;
    return { className, message, fields: { exceptionClass: name, exceptionMessage: message } };
  }
  // Only `java.exception` or `throws` vouches for a class. One that came from a nested call may be unknown to this caller.
  const fields = isPlainObject(data) ? data : {};
  const declared = declaredException(fields) ?? throws.find(({ className }) => className === name);
  if (declared?.className === name || fields[CLASS_KEY] === name) return asOwnClass(error, fields, declared);
  return ALWAYS_ALLOWED.has(name) ? { className: name, message } : asRuntimeException(error);
}

/** `record` is the whole error, from `encodeRecord`. */
export function writeThrowable(writer: Writer, error: RpcError, record: Uint8Array, catcher: Catcher): void {
  const { className, message, fields = {}, declared = ANY } = throwableFor(error, catcher);
  writer.beginObject(className, [...Object.keys(fields), "detailMessage", "stackTrace", RECORD_FIELD]);
  for (const [name, value] of Object.entries(fields)) writer.value(propertyShape(declared, name), value, 1);
  writer.string(message);
  writer.beginList("[java.lang.StackTraceElement", 0);
  writer.binary(record);
}

/** Undoes Dubbo's wrapping of an exception that the caller may not have: its name, message and stack as one text. */
function unwrap(className: string, text: string): RpcError | undefined {
  if (className !== RUNTIME_EXCEPTION) return undefined;
  const stack = text.search(/\r?\n\tat /);
  const name = /^[\w$]+(?:\.[\w$]+)+(?=: |\r?\n)/.exec(text.slice(0, 512))?.[0];
  if (stack < 0 || !name) return undefined;
  // The name and message come twice: once from Dubbo, and once at the head of the stack trace.
  const head = text.slice(0, stack);
  const once = head.slice(0, head.length >> 1).replace(/\r$/, "");
  const line = head.endsWith(`\n${once}`) ? once : head.split(/\r?\n/, 1)[0];
  return new RpcError("application", line.slice(name.length + 2), { name });
}

function textField(raw: Composite, name: string): string | undefined {
  const value = raw.field(name);
  return typeof value === "string" ? value : undefined;
}

/** Undefined if the class is not declared and has no fields of its own. */
function ownFields(raw: Composite, declared: Shape | undefined, builder: Builder): Record<string, unknown> | undefined {
  let data = declared && builder.build(declared, raw) as Record<string, unknown>;
  raw.definition!.fields.forEach((name, i) => {
    const value = raw.items[i];
    // A field that holds another exception would bring its stack along.
    const isThrowable = value instanceof Composite && value.field("stackTrace");
    const isDeclared = declared?.fields.some((field) => field.name === name);
    if (!NOT_OWN_FIELDS.has(name) && !isThrowable && !isDeclared) setOwn(data ??= {}, name, builder.build(ANY, value));
  });
  return data;
}

/** Only fields cross the wire, so the text of a class that overrides `getMessage()` is sought among them. */
function messageFromFields(data: Record<string, unknown>): string {
  const fields = Object.entries(data).filter(([, value]) => typeof value !== "object" && value !== "");
  const texts = fields.filter(([name, value]) => MESSAGE_FIELD.test(name) && typeof value === "string");
  const [, text] = texts.find(([name]) => name === "message") ?? texts[0] ?? [];
  return text as string | undefined ?? fields.map(([name, value]) => `${name}=${value}`).join(", ");
}

/** `throws` are the exception classes that the method declares. Some of them may be the `data` of its `errors`. */
export function readThrowable(
  raw: unknown,
  limits: Limits,
  throws: readonly Shape[] = [],
  errors?: MethodDescriptor["errors"],
  builder: Builder = exact,
): RpcError {
  if (!(raw instanceof Composite) || !raw.definition) throw malformed("the reply's exception is not a Throwable");
  const own = decodeRecord(raw.field(RECORD_FIELD), limits);
  if (own) return own.error;
  const { name } = raw.definition;
  if (name.endsWith(".rpc.service.GenericException")) {
    const message = textField(raw, "exceptionMessage") ?? "";
    const thrown = textField(raw, "exceptionClass") ?? name;
    return unwrap(thrown, message) ?? new RpcError("application", message, { name: thrown });
  }
  const message = textField(raw, "detailMessage");
  const wrapped = unwrap(name, message ?? "");
  if (wrapped) return wrapped;
  const data = ownFields(raw, throws.find(({ className }) => className === name), builder);
  const text = message || messageFromFields(data ?? {});
  const declared = [...errors?.values() ?? []].find(({ className }) => className === name);
  const code = declared?.code ?? data?.code;
  const applicationCode = typeof code === "string" || typeof code === "number" ? code : undefined;
  return new RpcError("application", text, { name, applicationCode, status: declared?.status, data });
}
