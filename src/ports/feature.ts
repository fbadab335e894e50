import type { Router } from "./cluster.ts";
import type { ConfigLayer, Parameters } from "../config/options.ts";
import type { Stage } from "../invoker/call.ts";
import type { Contract } from "../service/contract.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";
import type { ConsumerRecord, ProviderRecord } from "./registry.ts";

/**
 * Parts of the runtime that adapters bring, so that an application loads only those it uses. `governance` is made when
 * there is a config centre, `contracts` and `metadata` when there is a metadata centre, `qos` when the operations
 * endpoint is on, and the others when their section is present and not disabled.
 */
export type FeatureName = "governance" | "tracing" | "metrics" | "monitor" | "qos" | "contracts" | "metadata";

/** One method on one side, whose chain is being built. */
export interface ChainSite {
  readonly side: "consumer" | "provider";
  readonly service: ServiceId;
  readonly method: MethodDescriptor;
  /** True when the method's name came from a generic caller, so that there is no bound on the names. */
  readonly generic: boolean;
}

/** The live rules of one reference. */
export interface ReferenceRules {
  /** Replaces the built-in tag router. */
  readonly route: Router;
  /** Told each new provider list, to watch the rules of their applications. Resolves when those have been read. */
  follow(providers: readonly ProviderRecord[]): Promise<void>;
  /** The parameters that rules set for this consumer: toward one provider, or with no argument toward all. */
  overrides(provider?: ProviderRecord): Parameters | undefined;
  close(): Promise<void>;
}

/** Keeps one reference's calls from the providers that must not get them. */
export interface ReferenceGuard {
  /** Told each new provider list, which is used only once this resolves. It must not reject. */
  follow(providers: readonly ProviderRecord[]): Promise<void>;
  /** Runs after all other routers. It throws the reason if it leaves no provider. */
  readonly route: Router;
  close(): void;
}

/** The live rules of one exported service. */
export interface ServiceRules {
  /** The parameters that rules set for one of its records. */
  overrides(provider: ProviderRecord): Parameters | undefined;
  close(): Promise<void>;
}

/** Made before any service is exported or referred. */
export interface Feature {
  /** Start-up configuration, weakest first. Applied before registries and protocols are read. */
  readonly layers?: readonly ConfigLayer[];
  /** Added to the record of each exported service. */
  readonly parameters?: Parameters;
  /** Wraps a method's chain, outside all filters and limits. Called when a chain is built, never for each call. */
  intercept?(site: ChainSite, next: Stage): Stage;
  /** `changed` makes the reference resolve its settings and endpoints again. */
  referenceRules?(consumer: ConsumerRecord, changed: () => void): Promise<ReferenceRules>;
  /** Asked as each reference opens, whether it has a registry or a direct address. */
  referenceGuard?(contract: Contract): ReferenceGuard | undefined;
  /** `changed` makes the service resolve its limits again and update its records. */
  serviceRules?(service: ServiceId, changed: () => void): Promise<ServiceRules>;
  /** A service has been exported for remote callers. */
  exported?(service: ServiceId, methods: readonly MethodDescriptor[]): Promise<void>;
  /** Every module has started. */
  started?(): void | Promise<void>;
  /** Calls have ended, while connections and registries are still open. Also called after a failed start. */
  close?(): void | Promise<void>;
}

/** A method's chain inside what each feature wraps around it, the first feature outermost. */
export function intercepted(features: readonly Feature[], site: ChainSite, chain: Stage): Stage {
  return features.reduceRight((next, feature) => feature.intercept?.(site, next) ?? next, chain);
}
