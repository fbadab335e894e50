/** How the types of proxies and implementations follow from a contract. Users never name these. */
import type { MethodSpec } from "./method.ts";
import type { Infer, Schema } from "./schema.ts";

/** Trailing arguments that accept undefined may be left out. @ignore */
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

/** The methods of a proxy, from a contract's schemas. */
export type ClientOf<Methods> = {
  readonly [Name in keyof Methods]: (
    ...args: Arguments<Methods[Name], "input">
  ) => Methods[Name] extends { yields: infer Item } ? AsyncIterableIterator<Infer<Item, "output">>
    : Methods[Name] extends { stream: true | "duplex" } ? AsyncIterableIterator<unknown>
    : Methods[Name] extends { returns: infer Result } ? Promise<Infer<Result, "output">>
    : Methods[Name] extends { oneway: true } | { args: unknown } ? Promise<void>
    : Promise<unknown>;
};

/** @ignore */
export type Eventually<T> = T | PromiseLike<T>;

/** The methods of an implementation, from a contract's schemas. */
export type ImplementationOf<Methods> = {
  -readonly [Name in keyof Methods]: (
    ...args: Arguments<Methods[Name], "output">
  ) => Methods[Name] extends { yields: infer Item } ? Eventually<AsyncIterable<Infer<Item, "output">>>
    : Methods[Name] extends { stream: true | "duplex" } ? Eventually<AsyncIterable<unknown>>
    : Methods[Name] extends { returns: infer Result } ? Eventually<Infer<Result, "output">>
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

/** Makes the declared `stream` agree with the method's signature. @ignore */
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
