import type { ConfigCenterOptions, MetadataReportOptions } from "../config/options.ts";
import type { MethodKind, ServiceId } from "../service/method.ts";
import type { Subscription } from "./registry.ts";
import type { BackendSettings } from "../config/backend.ts";

/**
 * Text by group and key, as in Dubbo: `dubbo` holds `dubbo.properties` and the rules, and an application's name holds
 * its own `dubbo.properties`. `check` works as for a registry.
 */
export interface ConfigCenter {
  /** The text, or undefined if there is none. */
  get(group: string, key: string): Promise<string | undefined>;
  /** Stores text, which outlives its writer. Rejects during an outage. */
  set(group: string, key: string, text: string): Promise<void>;
  /** Removes the text, if there is any. */
  remove(group: string, key: string): Promise<void>;
  /** The keys of a group that have text. */
  keys(group: string): Promise<string[]>;
  /** Gives the listener the text or undefined: once before this resolves, then after each change, outages included. */
  watch(group: string, key: string, listener: (text: string | undefined) => void): Promise<Subscription>;
  /** Ends every watch and releases everything. */
  close(): Promise<void>;
}

/** A JSON Schema. `{}` where nothing is known. */
export type JsonSchema = Readonly<Record<string, unknown>>;

/** A declared error, described as plain JSON. */
export interface ErrorDefinition {
  /** The `applicationCode` of the error. */
  readonly code: string;
  /** Its HTTP status. */
  readonly status: number;
  /** Its text, unless the handler gives another. */
  readonly message: string;
  /** The schema of its details. */
  readonly data?: JsonSchema;
}

/** A method, described as plain JSON. */
export interface MethodDefinition {
  /** Its key in the contract. */
  readonly name: string;
  /** Present when it differs from `name`. */
  readonly javaName?: string;
  /** The shape of its calls. */
  readonly kind: MethodKind;
  /** Whether running it twice does no harm. */
  readonly idempotent: boolean;
  /** One schema for each argument. */
  readonly args?: readonly JsonSchema[];
  /** The schema of its result. */
  readonly returns?: JsonSchema;
  /** The schema of each item that it sends. */
  readonly yields?: JsonSchema;
  /** The schema of each item that it takes in. */
  readonly receives?: JsonSchema;
  /** Its declared errors, with those of its service. */
  readonly errors?: readonly ErrorDefinition[];
}

/** A service described as plain JSON, for tools and generic callers. */
export interface ServiceDefinition {
  /** The service described. */
  readonly service: ServiceId;
  /** The application that serves it. */
  readonly application: string;
  /** Its methods. */
  readonly methods: readonly MethodDefinition[];
}

/** Keeps the definitions of services, for tools. `check` works as for a registry. */
export interface MetadataCenter {
  /** Stores the definition, which outlives the provider. During an outage it resolves, and stores it afterwards. */
  publish(definition: ServiceDefinition): Promise<void>;
  /** The definitions of an interface, of every group, version and application. */
  find(interfaceName: string): Promise<ServiceDefinition[]>;
  /**
   * The definitions of an interface that another runtime's providers stored, of every group, version and application,
   * each as its own text. Contracts are generated from them and checked against them.
   */
  findForeign?(interfaceName: string): Promise<string[]>;
  /** Releases everything. The definitions stay. */
  close(): Promise<void>;
}

/** What a config centre is opened with. */
export type ConfigCenterSettings = BackendSettings<ConfigCenterOptions>;
/** What a metadata centre is opened with. */
export type MetadataCenterSettings = BackendSettings<MetadataReportOptions>;
