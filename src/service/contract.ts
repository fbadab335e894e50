import { quote } from "../util/text.ts";
import { type DeclaredError, declaredError } from "./declared.ts";
import type {
  CheckedAs,
  ClientOf,
  ErrorMaker,
  ErrorMakersOf,
  ImplementationOf,
  KnownKeys,
  Local,
  NoInterface,
  PlainMethods,
  Remote,
} from "./inference.ts";
import type { ErrorDescriptor, ErrorSpecs, MethodDescriptor, MethodSpec } from "./method.ts";
import { checkKeys, describeErrors, describeMethod, type Fail } from "./spec.ts";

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

export function isContract(value: unknown): value is Contract {
  return typeof Object(value).name === "string" && Object(value).methods instanceof Map;
}

/** The type of a contract's proxy. */
export type ServiceProxy<Contract extends ServiceContract> = NonNullable<Contract["~types"]>["client"] & {
  /** Asks a provider to send the value back, to see that it answers. */
  $echo<T>(value: T): Promise<T>;
};

/** The type of an object that can serve a contract. */
export type ServiceImplementation<Contract extends ServiceContract> = NonNullable<Contract["~types"]>["implementation"];

/** A contract as {@linkcode defineService} gives it, with the means to make its declared errors. */
export interface DefinedService<Client, Implementation, Errors> extends ServiceContract<Client, Implementation> {
  /** Makes a declared error for a handler or filter to throw: `throw Orders.errors.NO_SUCH_ORDER({ id })`. */
  readonly errors: Errors;
}

/** What a contract says of all its methods. */
export interface ContractOptions {
  /** Only what is declared leaves the provider: results are parsed, and any other throw is masked. @default false */
  readonly strict?: boolean;
  /** Errors that every method may fail with, such as those that a filter throws. */
  readonly errors?: ErrorSpecs;
}

/** @ignore */
export type UntypedErrorMakers = Readonly<Record<string, ErrorMaker<string, unknown>>>;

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
  methods: CheckedAs<Methods, KnownKeys<Methods>>,
): DefinedService<ClientOf<Methods>, ImplementationOf<Methods>, ErrorMakersOf<Methods>>;
/**
 * Defines a contract whose types come from its schemas, with options for all its methods.
 *
 * ```ts
 * import { defineService } from "@dunnart/rpc";
 * import { z } from "zod";
 *
 * const Orders = defineService("shop.Orders", {
 *   find: {
 *     args: [z.string()],
 *     returns: z.object({ id: z.string() }),
 *     errors: { NO_SUCH_ORDER: { status: 404, data: z.object({ id: z.string() }) } },
 *   },
 * }, { strict: true, errors: { FORBIDDEN: { status: 403 } } });
 * ```
 */
export function defineService<const Methods extends Record<string, MethodSpec>, const Options extends ContractOptions>(
  name: string,
  methods: CheckedAs<Methods, KnownKeys<Methods>>,
  options: CheckedAs<Options, Pick<Options, keyof Options & keyof ContractOptions>>,
): DefinedService<ClientOf<Methods, Options>, ImplementationOf<Methods, Options>, ErrorMakersOf<Methods, Options>>;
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
export function defineService<Interface extends object = NoInterface>(
  name: string,
  methods: Required<PlainMethods<Interface>>,
): DefinedService<Remote<Interface>, Local<Interface>, UntypedErrorMakers>;
/**
 * Defines a contract from an interface, of whose methods only some are listed.
 *
 * @deprecated The proxy's type has methods that cannot be called. List them all, or use `Pick<Interface, "name">`.
 */
export function defineService<Interface extends object = NoInterface>(
  name: string,
  methods: PlainMethods<Interface>,
): DefinedService<Remote<Interface>, Local<Interface>, UntypedErrorMakers>;
export function defineService(
  name: string,
  methods: object,
  options: ContractOptions = {},
): DefinedService<unknown, unknown, UntypedErrorMakers> {
  if (typeof name !== "string" || !/^[^\s/:]{1,255}$/.test(name)) {
    throw new TypeError(`Cannot define service ${quote(`${name}`)}: use 1 to 255 characters, with no space, / or :`);
  }
  const failIn = (place: string): Fail => (reason) => {
    throw new TypeError(`Cannot define ${place}: ${reason}`);
  };
  const fail = failIn(`${name}'s options`);
  checkKeys(options, ["strict", "errors"], fail);
  const { strict = false } = options;
  if (typeof strict !== "boolean") fail("strict must be true or false");
  const shared = { strict, errors: describeErrors(options.errors, fail) };
  const described = Object.entries(methods)
    .map(([method, spec]) => describeMethod(method, spec, shared, failIn(`${name}.${method}`)));
  const errors = [...described.flatMap((method) => [...method.errors?.values() ?? []]), ...shared.errors];
  return {
    name,
    methods: new Map(described.map((method) => [method.name, method])),
    errors: Object.fromEntries(errors.map((error) => [error.code, makerOf(error, errors)])),
  };
}

/** Where methods give one code different messages, the error has only the code, and the provider fills in the method's. */
function makerOf(error: ErrorDescriptor, all: readonly ErrorDescriptor[]): ErrorMaker<string, unknown> {
  const messagesDiffer = all.some(({ code, message }) => code === error.code && message !== error.message);
  const common = messagesDiffer ? { ...error, message: error.code } : error;
  return (data, options) => declaredError(common, data, options) as DeclaredError;
}
