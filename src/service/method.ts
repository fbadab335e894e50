import type { Schema } from "./schema.ts";

/** The shape of a call: who streams, and whether there is a reply. */
export type MethodKind = "unary" | "oneway" | "server-stream" | "client-stream" | "duplex";

/** The order is part of the native protocol, where a CALL names its kind by index. */
export const KINDS: readonly MethodKind[] = ["unary", "oneway", "server-stream", "client-stream", "duplex"];

/** How an error is declared. */
export interface ErrorSpec {
  /** Its HTTP status, from 400 to 599. One below 500 does not count against the provider's health. @default 400 */
  readonly status?: number;
  /** The schema of its details. A class made by `java.object` makes it that exception in Java. */
  readonly data?: Schema;
  /** Its text, unless the handler gives another. @default its code */
  readonly message?: string;
}

/** Errors by code. */
export type ErrorSpecs = Readonly<Record<string, ErrorSpec>>;

/** One declared error of a method. */
export interface ErrorDescriptor {
  /** Its key under `errors`, and the `applicationCode` of the `RpcError`. */
  readonly code: string;
  /** Its HTTP status. */
  readonly status: number;
  /** Its text, unless the handler gives another. */
  readonly message: string;
  /** The schema of its details. */
  readonly data?: Schema;
  /** Its exception class in Java, if `data` is one. */
  readonly className?: string;
}

/** The most callback objects on one connection, and the most calls to them in flight. */
export const MAX_CALLBACKS = 1024;

/** How a method is declared to `defineService`. */
export interface MethodSpec {
  /** One schema for each argument. The provider validates with them. */
  readonly args?: readonly Schema[];
  /** Gives the result its type. A strict contract's provider parses with it. */
  readonly returns?: Schema;
  /** Makes the result a stream, and gives its items their type. A strict contract's provider parses with it. */
  readonly yields?: Schema;
  /** Adds a stream as the last argument. The provider validates its items. */
  readonly receives?: Schema;
  /** The ways in which it fails that callers can tell apart, by code. */
  readonly errors?: ErrorSpecs;
  /** For a method without schemas: true for a stream of results, `client` for one as last argument, `duplex` for both. */
  readonly stream?: true | "client" | "duplex";
  /** The caller waits only until the call is sent. */
  readonly oneway?: boolean;
  /** Running it twice does no harm, so a call that may have run can be retried. */
  readonly idempotent?: boolean;
  /** Its name in Java, where that differs. Overloads share one. */
  readonly javaName?: string;
  /** The Java exceptions that it throws, each made by `java.object`. This gives their fields types. */
  readonly throws?: readonly (Schema & { readonly className: string })[];
}

/** One method of a contract. */
export interface MethodDescriptor {
  /** Its key in the contract. */
  readonly name: string;
  /** Its name in Java. Overloads share one. */
  readonly javaName: string;
  /** The shape of its calls. */
  readonly kind: MethodKind;
  /** Whether running it twice does no harm. */
  readonly idempotent: boolean;
  /** One schema for each argument, unless the contract is a plain interface. */
  readonly args?: readonly Schema[];
  /** The schema of its result. */
  readonly returns?: Schema;
  /** The schema of each item that it sends. */
  readonly yields?: Schema;
  /** The schema of each item that it takes in. */
  readonly receives?: Schema;
  /** The Java exceptions that it throws. */
  readonly throws?: readonly Schema[];
  /** Its declared errors, with those of its service, by code. */
  readonly errors?: ReadonlyMap<string, ErrorDescriptor>;
  /** Only what it declares leaves the provider. */
  readonly strict?: boolean;
  /** The arguments that the provider can call back, if it has any. `release` takes one away again. */
  readonly callbacks?: readonly { readonly index: number; readonly release: boolean }[];
}

/** Names a service. An unset group or version is the empty string. */
export interface ServiceId {
  /** The interface's name. */
  readonly name: string;
  /** The group. */
  readonly group: string;
  /** The version. */
  readonly version: string;
  /** Dubbo's service key: `group/name:version`, without the parts that are unset. */
  readonly key: string;
}

/** Names a service, and works out its key. */
export function serviceId(name: string, group = "", version = ""): ServiceId {
  // Java writes an unset version as 0.0.0.
  if (version === "0.0.0") version = "";
  return { name, group, version, key: `${group && `${group}/`}${name}${version && `:${version}`}` };
}

/** Dubbo's matching: exact, or `*`, or one of a comma-separated list. */
export function matchesService(wanted: ServiceId, offered: ServiceId): boolean {
  const matches = (pattern: string, value: string): boolean =>
    pattern === value || pattern === "*" || pattern.split(",").some((part) => part.trim() === value);
  return wanted.name === offered.name && matches(wanted.group, offered.group) &&
    matches(wanted.version, offered.version);
}

/** A method known only by name, as in a generic call. */
export function untypedMethod(name: string, kind: MethodKind = "unary"): MethodDescriptor {
  return { name, javaName: name, kind, idempotent: false };
}

/** The probe that every service answers with its one argument. */
export const ECHO: MethodDescriptor = { name: "$echo", javaName: "$echo", kind: "unary", idempotent: true };

/** The kind of a call that has a reply, by whether it takes a stream and whether it returns one. */
export function streamingKind(takes: boolean, returns: boolean): MethodKind {
  if (takes) return returns ? "duplex" : "client-stream";
  return returns ? "server-stream" : "unary";
}

/** Whether the caller sends a stream. */
export function takesStream(kind: MethodKind): boolean {
  return kind === "client-stream" || kind === "duplex";
}

/** Whether either side sends a stream. */
export function hasStream(kind: MethodKind): boolean {
  return kind !== "unary" && kind !== "oneway";
}

/** Whether the result is a stream. */
export function returnsStream(kind: MethodKind): boolean {
  return kind === "server-stream" || kind === "duplex";
}
