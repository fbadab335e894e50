/** Checks what users write in a contract, and turns it into descriptors. */
import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import { isErrorStatus } from "./error.ts";
import {
  type ErrorDescriptor,
  type ErrorSpecs,
  type MethodDescriptor,
  type MethodSpec,
  streamingKind,
} from "./method.ts";
import type { Schema } from "./schema.ts";

export type Fail = (reason: string) => never;

const METHOD_KEYS: readonly (keyof MethodSpec)[] = [
  "args",
  "returns",
  "yields",
  "receives",
  "errors",
  "stream",
  "oneway",
  "idempotent",
  "javaName",
  "throws",
];
/** A proxy with one of these would send a call when it is awaited, printed or copied. */
const RESERVED = new Set(["then", "toJSON", "toString", "valueOf", "constructor", "__proto__"]);
/** A code fits a log line and a metric label, and survives when an error is cut short. */
const ERROR_CODE = /^[A-Za-z][\w.-]{0,49}$/;

export function checkKeys(spec: object, known: readonly string[], fail: Fail): void {
  if (Object(spec) !== spec) fail("describe it with an object, such as {}");
  for (const key of Object.keys(spec)) {
    if (!known.includes(key)) fail(`unknown key ${quote(key)}; ${suggest(key, known)}`);
  }
}

function isSchema(schema: Schema | undefined): boolean {
  return typeof schema?.["~standard"]?.validate === "function";
}

function classNameOf(schema: Schema | undefined): string | undefined {
  const isJavaClass = schema && "~java" in schema && "className" in schema;
  return isJavaClass ? schema.className as string : undefined;
}

/** How `java.callback` has marked a schema. */
function callbackUse(schema: Schema | undefined): "hold" | "release" | undefined {
  return Object(schema)["~callback"];
}

export function describeErrors(specs: ErrorSpecs | undefined, fail: Fail): ErrorDescriptor[] {
  if (specs === undefined) return [];
  if (Object(specs) !== specs || Array.isArray(specs)) fail("errors must be like { NO_SUCH_ORDER: { status: 404 } }");
  return Object.entries(specs).map(([code, spec]) => {
    const failHere: Fail = (reason) => fail(`error ${quote(code)}: ${reason}`);
    if (!ERROR_CODE.test(code)) failHere("a code is a letter, then up to 49 letters, digits, _ . or -");
    checkKeys(spec, ["status", "data", "message"], failHere);
    const { status = 400, data, message = code } = spec;
    if (!isErrorStatus(status)) failHere(`status must be from 400 to 599, got ${status}`);
    if (data !== undefined && !isSchema(data)) failHere("data must be a Standard Schema, such as z.object({})");
    if (typeof message !== "string") failHere("message must be text");
    return { code, status, message, data, className: classNameOf(data) };
  });
}

function checkSpec(spec: MethodSpec, fail: Fail): void {
  checkKeys(spec, METHOD_KEYS, fail);
  const { args, returns, yields, receives, stream, throws } = spec;
  if (args && !Array.isArray(args)) fail("args must be an array of schemas");
  if (![...args ?? [], ...[returns, yields, receives].filter(Boolean)].every(isSchema)) {
    fail("each schema must be a Standard Schema, such as z.string()");
  }
  if (throws !== undefined && !(Array.isArray(throws) && throws.every((type) => isSchema(type) && type.className))) {
    fail("throws must be an array of Java exception classes, each made by java.object");
  }
  if ([returns, yields, receives].some(callbackUse)) fail("only an argument can be a callback");
  if (![undefined, true, "client", "duplex"].includes(stream)) fail('stream must be true, "client" or "duplex"');
  // The text "false" would turn these on, and a call that is not safe to repeat would be retried.
  for (const key of ["oneway", "idempotent"] as const) {
    if (typeof spec[key] === "string") fail(`${key} must be true or false, not text`);
  }
}

/** What a service says of all its methods. */
interface Shared {
  readonly strict: boolean;
  readonly errors: readonly ErrorDescriptor[];
}

export function describeMethod(name: string, spec: MethodSpec, shared: Shared, fail: Fail): MethodDescriptor {
  const isReserved = name === "" || name.startsWith("$") || RESERVED.has(name);
  if (isReserved) fail("that name is reserved; choose another, and give it as javaName if Java needs it");
  checkSpec(spec, fail);
  const { returns, yields, receives, stream, oneway } = spec;
  const args = spec.args ?? (returns || yields || receives ? [] : undefined);
  const sends = Boolean(yields) || stream === true || stream === "duplex";
  const takes = Boolean(receives) || stream === "client" || stream === "duplex";
  if (returns && sends) fail("it cannot have both returns and a stream of results");
  if (oneway && (returns || sends || takes)) fail("a one-way method has no result and no stream");
  if (oneway && spec.errors) fail("a one-way method has no reply to carry errors");
  if (shared.strict && sends && !yields) fail("a strict contract must declare a stream's items with yields");
  if (shared.strict && !args) {
    fail("a strict contract needs its schemas; for no arguments and no result, write args: []");
  }

  const declared = oneway ? [] : [...shared.errors, ...describeErrors(spec.errors, fail)];
  const errors = new Map(declared.map((error) => [error.code, error]));
  const javaClasses = [...errors.values()].filter(({ className }) => className).map(({ data }) => data!);
  const throws = javaClasses.length > 0 ? [...spec.throws ?? [], ...javaClasses] : spec.throws;
  const callbacks = (args ?? []).flatMap((schema, index) =>
    callbackUse(schema) ? [{ index, release: callbackUse(schema) === "release" }] : []
  );
  return {
    name,
    javaName: spec.javaName ?? name,
    kind: oneway ? "oneway" : streamingKind(takes, sends),
    idempotent: !!spec.idempotent,
    args,
    returns,
    yields,
    receives,
    ...throws && { throws },
    ...callbacks.length > 0 && { callbacks },
    ...errors.size > 0 && { errors },
    ...shared.strict && { strict: true },
  };
}
