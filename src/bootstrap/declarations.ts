import type {
  ConsumerMethodOptions,
  ProviderMethodOptions,
  ReferenceSettings,
  ServiceSettings,
} from "../config/options.ts";
import type { ServiceContract, ServiceImplementation } from "../service/contract.ts";

/** A service: its contract, the object that serves it, and its settings. */
export interface ServiceOptions<Contract extends ServiceContract = ServiceContract> extends ServiceSettings {
  /** The contract. */
  interface: Contract;
  /** The object whose methods are called. */
  ref: NoInfer<ServiceImplementation<Contract>>;
  /** Settings for single methods, by name. */
  methods?: NoInfer<{ readonly [Name in keyof ServiceImplementation<Contract>]?: ProviderMethodOptions }>;
}

/** A reference: its contract and its settings. */
export interface ReferenceOptions<Contract extends ServiceContract = ServiceContract> extends ReferenceSettings {
  /** The contract. */
  interface: Contract;
  /** Only for a reference with no contract. */
  generic?: false;
  /** Settings for single methods, by name. */
  methods?: NoInfer<{ readonly [Name in keyof ServiceImplementation<Contract>]?: ConsumerMethodOptions }>;
}

/** A reference that calls methods by name, with no contract. */
export interface GenericReferenceOptions extends ReferenceSettings {
  /** The interface's name. */
  interface: string;
  /** Makes the proxy a `GenericService`. */
  generic: true;
}

/** A `ServiceConfig` or a `ReferenceConfig`. */
export interface Declared<Kind extends "service" | "reference"> {
  /** Which of the two. */
  readonly kind: Kind;
}
