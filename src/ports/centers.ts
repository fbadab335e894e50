import type { ConfigCenterOptions, MetadataReportOptions } from "../config/options.ts";
import type { MethodKind, ServiceId } from "../service/method.ts";
import type { Subscription } from "./registry.ts";
import type { BackendSettings } from "../config/backend.ts";

/**
 * Text by group and key, as in Dubbo: `dubbo` holds `dubbo.properties` and the rules, and an application's name holds
 * its own `dubbo.properties`. `check` works as for a registry.
 */
export interface ConfigCenter {
  get(group: string, key: string): Promise<string | undefined>;
  set(group: string, key: string, text: string): Promise<void>;
  remove(group: string, key: string): Promise<void>;
  keys(group: string): Promise<string[]>;
  /** Gives the listener the text or undefined: once before this resolves, then after each change, outages included. */
  watch(group: string, key: string, listener: (text: string | undefined) => void): Promise<Subscription>;
  close(): Promise<void>;
}

/** A JSON Schema. `{}` where nothing is known. */
export type JsonSchema = Readonly<Record<string, unknown>>;

export interface ErrorDefinition {
  /** The `applicationCode` of the error. */
  readonly code: string;
  readonly status: number;
  readonly message: string;
  readonly data?: JsonSchema;
}

export interface MethodDefinition {
  readonly name: string;
  /** Present when it differs from `name`. */
  readonly javaName?: string;
  readonly kind: MethodKind;
  readonly idempotent: boolean;
  readonly args?: readonly JsonSchema[];
  readonly returns?: JsonSchema;
  readonly yields?: JsonSchema;
  readonly receives?: JsonSchema;
  /** Its declared errors, with those of its service. */
  readonly errors?: readonly ErrorDefinition[];
}

/** A service described as plain JSON, for tools and generic callers. */
export interface ServiceDefinition {
  readonly service: ServiceId;
  readonly application: string;
  readonly methods: readonly MethodDefinition[];
}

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
  close(): Promise<void>;
}

export type ConfigCenterSettings = BackendSettings<ConfigCenterOptions>;
export type MetadataCenterSettings = BackendSettings<MetadataReportOptions>;
