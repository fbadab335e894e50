/** How the types of proxies and implementations follow from a contract. Users never name these. */
import type { DeclaredError, DeclaredErrorOptions } from "./declared.ts";
import type { ErrorSpec, MethodSpec } from "./method.ts";
import type { Infer, Schema } from "./schema.ts";

/**
 * Trailing arguments that accept undefined may be left out.
 * @ignore
 */
export type OptionalTail<Args extends readonly unknown[]> = Args extends readonly [...infer Head, infer Last]
  ? (undefined extends Last ? [...OptionalTail<Head>] | [...Head, Last] : [...Args])
  : [...Args];

/** @ignore */
export type InferAll<Schemas extends readonly unknown[], Side extends "input" | "output"> = {
  -readonly [K in keyof Schemas]: Infer<Schemas[K], Side>;
};

/** @ignore */
export type ValueArguments<Spec, Side extends "input" | "output"> = Spec extends
  { args: infer Schemas extends readonly Schema[] } ? InferAll<Schemas, Side>
  : Spec extends { returns: Schema } | { yields: Schema } | { receives: Schema } ? []
  : unknown[];

/** @ignore */
export type Arguments<Spec, Side extends "input" | "output"> = Spec extends { receives: infer Item }
  ? [...ValueArguments<Spec, Side>, AsyncIterable<Infer<Item, Side>>]
  : Spec extends { stream: "client" | "duplex" } ? [...ValueArguments<Spec, Side>, AsyncIterable<unknown>]
  : Side extends "input" ? OptionalTail<ValueArguments<Spec, Side>>
  : ValueArguments<Spec, Side>;

/**
 * The `errors` of a method or of a service's options.
 * @ignore
 */
export type ErrorsIn<Spec> = Spec extends { errors: infer Errors } ? Errors : Record<never, never>;

/**
 * A method's errors with its service's. Where both have a code, the method's counts.
 * @ignore
 */
export type ErrorsOf<Spec, Options> = Omit<ErrorsIn<Options>, keyof ErrorsIn<Spec>> & ErrorsIn<Spec>;

/** @ignore */
export type DataOf<Spec, Side extends "input" | "output"> = Spec extends { data: infer Data } ? Infer<Data, Side>
  : undefined;

/** @ignore */
export type ErrorUnion<Errors> = {
  [Code in keyof Errors & string]: DeclaredError<Code, DataOf<Errors[Code], "output">>;
}[keyof Errors & string];

/**
 * A strict provider parses what its handlers give, so they give the schemas' input.
 * @ignore
 */
export type GivenSide<Options> = Options extends { strict: true } ? "input" : "output";

/** @ignore */
export type ClientMethod<Spec> = (
  ...args: Arguments<Spec, "input">
) => Spec extends { yields: infer Item } ? AsyncIterableIterator<Infer<Item, "output">>
  : Spec extends { stream: true | "duplex" } ? AsyncIterableIterator<unknown>
  : Spec extends { returns: infer Result } ? Promise<Infer<Result, "output">>
  : Spec extends { oneway: true } | { args: unknown } ? Promise<void>
  : Promise<unknown>;

/** @ignore */
export type Throwing<Errors> = [keyof Errors] extends [never] ? unknown : { readonly "~errors"?: ErrorUnion<Errors> };

/** The methods of a proxy, from a contract's schemas. */
export type ClientOf<Methods, Options = unknown> = {
  readonly [Name in keyof Methods]: ClientMethod<Methods[Name]> & Throwing<ErrorsOf<Methods[Name], Options>>;
};

/**
 * Every declaration of one code.
 * @ignore
 */
export type SpecsFor<Specs, Code> = Specs extends { errors: infer Errors }
  ? Code extends keyof Errors ? Errors[Code] : never
  : never;

/** @ignore */
export type CodesIn<Specs> = Specs extends { errors: infer Errors } ? keyof Errors & string : never;

/** @ignore */
export type ErrorMaker<Code extends string, Data> = (
  ...args: undefined extends Data ? [data?: Data, options?: DeclaredErrorOptions]
    : [data: Data, options?: DeclaredErrorOptions]
) => DeclaredError<Code, Data>;

/** The functions that make a contract's declared errors, by code. */
export type ErrorMakersOf<Methods, Options = unknown> = {
  readonly [Code in CodesIn<Methods[keyof Methods] | Options>]: ErrorMaker<
    Code,
    DataOf<SpecsFor<Methods[keyof Methods] | Options, Code>, GivenSide<Options>>
  >;
};

/** @ignore */
export type KnownErrorKeys<Errors> = {
  [Code in keyof Errors]: Pick<Errors[Code], keyof Errors[Code] & keyof ErrorSpec>;
};

/** @ignore */
export type KnownKeys<Methods> = {
  [Name in keyof Methods]:
    & Pick<Methods[Name], keyof Methods[Name] & Exclude<keyof MethodSpec, "errors">>
    & { [Key in keyof Methods[Name] & "errors"]?: KnownErrorKeys<Methods[Name][Key]> };
};

/**
 * Infers `Given`, but checks the argument against `Known`, so that a misspelt key is an excess property. A generic
 * argument fits both branches, and so still compiles.
 * @ignore
 */
export type CheckedAs<Given, Known> = [Given] extends [unknown] ? NoInfer<Known> : Given;

/** @ignore */
export type Eventually<T> = T | PromiseLike<T>;

/** The methods of an implementation, from a contract's schemas. */
export type ImplementationOf<Methods, Options = unknown> = {
  -readonly [Name in keyof Methods]: (
    ...args: Arguments<Methods[Name], "output">
  ) => Methods[Name] extends { yields: infer Item } ? Eventually<AsyncIterable<Infer<Item, GivenSide<Options>>>>
    : Methods[Name] extends { stream: true | "duplex" } ? Eventually<AsyncIterable<unknown>>
    : Methods[Name] extends { returns: infer Result } ? Eventually<Infer<Result, GivenSide<Options>>>
    : unknown;
};

/** @ignore */
export type MethodNames<Interface> = {
  [Name in keyof Interface]: Interface[Name] extends (...args: never) => unknown ? Name : never;
}[keyof Interface];

/** @ignore */
export type IsStream<T> = 0 extends 1 & T ? false
  : [T] extends [never] ? false
  : T extends AsyncIterable<unknown> ? true
  : false;

/**
 * Makes the declared `stream` agree with the method's signature.
 * @ignore
 */
export type StreamSpec<Sends, Takes> = Sends extends true ? { readonly stream: Takes extends true ? "duplex" : true }
  : Takes extends true ? { readonly stream: "client" }
  : { readonly stream?: never };

/** @ignore */
export type PlainMethods<Interface> = {
  readonly [Name in MethodNames<Interface>]?: Interface[Name] extends (...args: infer Args) => infer Result ?
      & Omit<MethodSpec, "stream">
      & StreamSpec<IsStream<Awaited<Result>>, Args extends [...unknown[], infer Last] ? IsStream<Last> : false>
    : never;
};

/**
 * Stands for an interface that was not given, so that schemas with a typo cannot pass as a list of its methods.
 * @ignore
 */
export interface NoInterface {
  "see the first overload's error"(): void;
}

/** The methods of a proxy, from a plain interface. */
export type Remote<Interface> = {
  readonly [Name in MethodNames<Interface>]: Interface[Name] extends (...args: infer Args) => infer Result ? (
      ...args: Args
    ) => IsStream<Awaited<Result>> extends true
      ? AsyncIterableIterator<Awaited<Result> extends AsyncIterable<infer Item> ? Item : never>
      : Promise<Awaited<Result>>
    : never;
};

/** The methods of an implementation, from a plain interface. */
export type Local<Interface> = {
  [Name in MethodNames<Interface>]: Interface[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Eventually<Awaited<Result>>
    : never;
};
