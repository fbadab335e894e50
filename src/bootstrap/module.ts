import type { ConsumerOptions, ServiceDefaults } from "../config/options.ts";
import { configSchema, serviceDefaultsSchema } from "../config/schema.ts";
import { validate } from "../config/validate.ts";
import type { LifecycleState } from "../ports/events.ts";
import type { ServiceContract } from "../service/contract.ts";
import { createCache, type ReferenceCache } from "./cache.ts";
import type { Declared, GenericReferenceOptions, ReferenceOptions, ServiceOptions } from "./declarations.ts";
import type { ModuleState } from "./module_state.ts";

/** Services and references with defaults of their own, which start and stop together. `Parent` is the `Bootstrap`. */
export interface Module<Parent> {
  /** Its name. */
  readonly name: string;
  /** Where it is in its life. */
  readonly state: LifecycleState;
  /** Defaults for its services, which beat the application's. */
  provider(defaults: ServiceDefaults): this;
  /** Defaults for its references, which beat the application's. */
  consumer(defaults: ConsumerOptions): this;
  /** Adds a service. */
  service<Contract extends ServiceContract>(service: ServiceOptions<Contract> | Declared<"service">): this;
  /** Adds a reference. */
  reference<Contract extends ServiceContract>(
    reference: ReferenceOptions<Contract> | GenericReferenceOptions | Declared<"reference">,
  ): this;
  /** Starts it, and the application if need be. A stopped module can start again, with new proxies. */
  start(): Promise<this>;
  /** Unexports its services and closes its references. The rest of the application goes on. */
  stop(): Promise<void>;
  /** Finds the proxies of its references. */
  getCache(): ReferenceCache;
  /** Goes back to the application, to continue a chain of calls. */
  endModule(): Parent;
}

export function createModule<Parent>(state: ModuleState, parent: Parent): Module<Parent> {
  const cache = createCache(() => [...state.references]);
  const addDefaults = (side: "provider" | "consumer", values: object): Module<Parent> => {
    if (state.running) throw new Error(`Cannot change the defaults of running module ${state.name}: stop it first`);
    state.defaults[side].unshift({ level: "module", source: "code", values });
    return module;
  };
  const module: Module<Parent> = {
    get name() {
      return state.name;
    },
    get state() {
      return state.state;
    },
    provider(defaults) {
      validate(serviceDefaultsSchema, defaults, "configure a module's provider");
      return addDefaults("provider", defaults);
    },
    consumer(consumer) {
      validate(configSchema, { consumer }, "configure a module");
      return addDefaults("consumer", consumer);
    },
    service(service) {
      state.addService(service);
      return module;
    },
    reference(reference) {
      state.addReference(reference);
      return module;
    },
    start: () => state.start().then(() => module),
    stop: () => state.stop(),
    getCache: () => cache,
    endModule: () => parent,
  };
  return module;
}
