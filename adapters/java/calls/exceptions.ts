/** A handler's error as a Java Throwable, and back. */
import { ownCode, RpcError } from "../../../src/service/error.ts";
import { build } from "../hessian/build.ts";
import { malformed } from "../hessian/input.ts";
import { Composite, type Limits } from "../hessian/parser.ts";
import type { Writer } from "../hessian/writer.ts";
import { ANY, CLASS_KEY, isPlainObject, setOwn } from "../types/shape.ts";
import { decodeRecord } from "./record.ts";

const RUNTIME_EXCEPTION = "java.lang.RuntimeException";
const GENERIC_EXCEPTION = "org.apache.dubbo.rpc.service.GenericException";
/** Not a Java identifier, so no class has a field of this name. */
const RECORD_FIELD = "dunnart.error";
const THROWABLE_FIELDS = new Set(["detailMessage", "cause", "stackTrace", "suppressedExceptions", RECORD_FIELD]);

/** The unchecked exceptions that Java's strict class check always allows. Any other would fail the whole reply. */
const ALWAYS_ALLOWED =
  /^java\.lang\.(Runtime|IllegalArgument|IllegalState|IndexOutOfBounds|NullPointer|NumberFormat|Security)Exception$/;

function throwableFor({ name, message, data }: RpcError, generic: boolean): [string, Record<string, unknown>] {
  // Only `java.exception` vouches for a class. One that came from a nested call may be unknown to this caller.
  const chosen = isPlainObject(data) && data[CLASS_KEY] === name;
  if (generic) return [GENERIC_EXCEPTION, { detailMessage: message, exceptionClass: name, exceptionMessage: message }];
  if (chosen) {
    const fields = Object.entries(data).filter(([key]) => key !== CLASS_KEY && !THROWABLE_FIELDS.has(key));
    return [name, { ...Object.fromEntries(fields), detailMessage: message }];
  }
  if (ALWAYS_ALLOWED.test(name)) return [name, { detailMessage: message }];
  return [RUNTIME_EXCEPTION, {
    detailMessage: name === "Error" || name === "RpcError" ? message : `${name}: ${message}`,
  }];
}

export function writeThrowable(writer: Writer, error: RpcError, record: Uint8Array, generic: boolean): void {
  const [className, fields] = throwableFor(error, generic);
  writer.beginObject(className, [...Object.keys(fields), "stackTrace", RECORD_FIELD]);
  for (const value of Object.values(fields)) writer.value(ANY, value, 1);
  writer.beginList("[java.lang.StackTraceElement", 0);
  writer.binary(record);
}

/** Undoes Dubbo's wrapping of an exception that the caller may not have: its name, message and stack as one text. */
function unwrap(text: string): [name: string, message: string] | undefined {
  const stack = text.search(/\r?\n\tat /);
  const name = /^[\w$]+(?:\.[\w$]+)+(?=: |\r?\n)/.exec(text.slice(0, 512))?.[0];
  if (stack < 0 || !name) return undefined;
  // The name and message come twice: once from Dubbo, and once at the head of the stack trace.
  const head = text.slice(0, stack);
  const once = head.slice(0, head.length >> 1).replace(/\r$/, "");
  return [name, (head.endsWith(`\n${once}`) ? once : head.split(/\r?\n/, 1)[0]).slice(name.length + 2)];
}

export function readThrowable(raw: unknown, limits: Limits): RpcError {
  if (!(raw instanceof Composite) || !raw.definition) throw malformed("the reply's exception is not a Throwable");
  const own = decodeRecord(raw.field(RECORD_FIELD), limits);
  if (own) return own.error;
  const text = (field: string): string | undefined => {
    const value = raw.field(field);
    return typeof value === "string" ? value : undefined;
  };
  const { name, fields } = raw.definition;
  const message = text("detailMessage") ?? "";
  if (name.endsWith(".rpc.service.GenericException")) {
    const inner = text("exceptionMessage") ?? "";
    const thrown = text("exceptionClass") ?? name;
    const [innerName, innerMessage] = thrown === RUNTIME_EXCEPTION && unwrap(inner) || [thrown, inner];
    return new RpcError("application", innerMessage, { name: innerName });
  }
  const wrapped = name === RUNTIME_EXCEPTION && unwrap(message);
  if (wrapped) return new RpcError("application", wrapped[1], { name: wrapped[0] });
  let data: Record<string, unknown> | undefined;
  fields.forEach((field, i) => {
    // A field that holds another exception would bring its stack along.
    const value = raw.items[i];
    if (THROWABLE_FIELDS.has(field) || field === CLASS_KEY) return;
    if (!(value instanceof Composite && value.field("stackTrace"))) setOwn(data ??= {}, field, build(ANY, value));
  });
  return new RpcError("application", message, { name, applicationCode: ownCode(data?.code), data });
}
