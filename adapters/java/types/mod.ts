/**
 * Java types for contracts. Each helper gives the TypeScript type, the validation and the JVM descriptor together.
 * Values are plain, so the same contract serves on every protocol.
 *
 * ```ts
 * import { defineService } from "@dunnart/rpc";
 * import { java } from "@dunnart/rpc/java";
 *
 * const User = java.object("com.example.User", { id: java.long(), name: java.string() });
 *
 * const Users = defineService("com.example.UserService", {
 *   find: { args: [java.long()], returns: java.nullable(User) },
 *   findByName: { javaName: "find", args: [java.string()], returns: java.list(User) },
 * });
 * ```
 *
 * @module
 */

/** The helpers that declare Java types. */
export * as java from "./helpers.ts";
export type { JdkValues } from "./jdk.ts";
export type { JavaClass, JavaType, JavaValue } from "./type.ts";
