import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import type { ClientOf, ImplementationOf, Local, PlainMethods, Remote } from "./inference.ts";
import { type MethodDescriptor, type MethodSpec, streamingKind } from "./method.ts";
import type { Schema } from "./schema.ts";

/** A service's name and methods, shared by its providers and consumers. Made by {@linkcode defineService}. */
export interface ServiceContract<Client = unknown, Implementation = unknown> {
  /** The interface's name, such as `com.example.DemoService`. */
  readonly name: string;
  /** The methods that can be called remotely, by name. */
  readonly methods: ReadonlyMap<string, MethodDescriptor>;
  /** Carries the types. It has no value. */
  readonly "~types"?: { readonly client: Client; readonly implementation: Implementation };
}

/** A contract without its types. */
export interface Contract {
  readonly name: string;
  readonly methods: ReadonlyMap<string, MethodDescriptor>;
}

/** The type of a contract's proxy. */
export type ServiceProxy<Contract extends ServiceContract> = NonNullable<Contract["~types"]>["client"] & {
  /** Asks a provider to send the value back, to see that it answers. */
  $echo<T>(value: T): Promise<T>;
};

/** The type of an object that can serve a contract. */
export type ServiceImplementation<Contract extends ServiceContract> = NonNullable<Contract["~types"]>["implementation"];

const SPEC_KEYS = ["args", "returns", "yields", "receives", "stream", "oneway", "idempotent", "javaName", "throws"];
/** A proxy with one of these would send a call when it is awaited, printed or copied. */
const RESERVED = new Set(["then", "toJSON", "toString", "valueOf", "constructor", "__proto__"]);

function describe(name: string, spec: MethodSpec, fail: (reason: string) => never): MethodDescriptor {
  const isReserved = name === "" || name.startsWith("$") || RESERVED.has(name);
  if (isReserved) fail("that name is reserved; choose another, and give it as javaName if Java needs it");
  if (Object(spec) !== spec) fail("describe it with an object, such as {}");
  for (const key of Object.keys(spec)) {
    if (!SPEC_KEYS.includes(key)) fail(`unknown key ${quote(key)}; ${suggest(key, SPEC_KEYS)}`);
  }
  const { returns, yields, receives, stream, oneway, throws } = spec;
  const args = spec.args ?? (returns || yields || receives ? [] : undefined);
  if (args && !Array.isArray(args)) fail("args must be an array of schemas");
  const isSchema = (schema: Schema | undefined): boolean => typeof schema?.["~standard"]?.validate === "function";
  if (![...args ?? [], ...[returns, yields, receives].filter(Boolean)].every(isSchema)) {
    fail("each schema must be a Standard Schema, such as z.string()");
  }
  if (throws !== undefined && !(Array.isArray(throws) && throws.every((type) => isSchema(type) && type.className))) {
    fail("throws must be an array of Java exception classes, each made by java.object");
  }
  if (![undefined, true, "client", "duplex"].includes(stream)) fail('stream must be true, "client" or "duplex"');
  // The text "false" would turn these on, and a call that is not safe to repeat would be retried.
  for (const key of ["oneway", "idempotent"] as const) {
    if (typeof spec[key] === "string") fail(`${key} must be true or false, not text`);
  }
  const sends = yields || stream === true || stream === "duplex";
  const takes = receives || stream === "client" || stream === "duplex";
  if (returns && sends) fail("it cannot have both returns and a stream of results");
  if (oneway && (returns || sends || takes)) fail("a one-way method has no result and no stream");
  const kind = oneway ? "oneway" : streamingKind(Boolean(takes), Boolean(sends));
  return {
    name,
    javaName: spec.javaName ?? name,
    kind,
    idempotent: !!spec.idempotent,
    args,
    returns,
    yields,
    receives,
    ...throws && { throws },
  };
}

/**
 * Defines a contract whose types come from its schemas.
 *
 * ```ts
 * import { defineService } from "@dunnart/rpc";
 * import { z } from "zod";
 *
 * const Demo = defineService("com.example.DemoService", {
 *   sayHello: { args: [z.string()], returns: z.string(), idempotent: true },
 *   count: { args: [z.number()], yields: z.number() },
 * });
 * ```
 */
export function defineService<const Methods extends Record<string, MethodSpec>>(
  name: string,
  methods: Methods,
): ServiceContract<ClientOf<Methods>, ImplementationOf<Methods>>;
/**
 * Defines a contract whose types come from an interface. Only the listed methods can be called remotely, and their
 * arguments are not validated unless they have `args`.
 *
 * ```ts
 * import { defineService } from "@dunnart/rpc";
 *
 * interface FooService {
 *   greeting(name: string): string;
 *   watch(): AsyncIterable<Date>;
 * }
 * const Foo = defineService<FooService>("com.example.FooService", { greeting: {}, watch: { stream: true } });
 * ```
 */
export function defineService<Interface extends object>(
  name: string,
  methods: PlainMethods<Interface>,
): ServiceContract<Remote<Interface>, Local<Interface>>;
export function defineService(name: string, methods: object): ServiceContract {
  if (typeof name !== "string" || !/^[^\s/:]{1,255}$/.test(name)) {
    throw new TypeError(`Cannot define service ${quote(`${name}`)}: use 1 to 255 characters, with no space, / or :`);
  }
  const described = Object.entries(methods).map(([method, spec]) =>
    describe(method, spec, (reason) => {
      throw new TypeError(`Cannot define ${name}.${method}: ${reason}`);
    })
  );
  return { name, methods: new Map(described.map((method) => [method.name, method])) };
}
