import { type EffectiveSetting, explainOne, methodLevels } from "../config/levels.ts";
import { referenceSchema, serviceSchema } from "../config/schema.ts";
import type { ServiceContract, ServiceProxy } from "../service/contract.ts";
import type { GenericService } from "../invoker/proxy.ts";
import { Bootstrap, hostOf } from "./bootstrap.ts";
import type { GenericReferenceOptions, ReferenceOptions, ServiceOptions } from "./declarations.ts";
import { type Owner, ReferenceSlot, ServiceSlot, slots } from "./slots.ts";

/** The module that a config is in, or else the default module of the bootstrap given or of the default instance. */
function ownerFor({ owner }: { owner: Owner | undefined }, bootstrap: Bootstrap | undefined): Owner {
  if (owner && (!bootstrap || owner.app === hostOf(bootstrap))) return owner;
  return hostOf(bootstrap ?? Bootstrap.getInstance()).modules[0];
}

function mustHaveJoined(slot: ServiceSlot | ReferenceSlot): void {
  if (!slot.owner) {
    throw new Error(`The settings of ${slot.contract.name} depend on its Bootstrap: add it to one first`);
  }
}

/** A service that can be exported and withdrawn at any time. */
export class ServiceConfig<Contract extends ServiceContract = ServiceContract> {
  /** Tells it from a `ReferenceConfig`. */
  readonly kind = "service" as const;
  readonly #slot: ServiceSlot;

  /** Checks the options at once. */
  constructor(options: ServiceOptions<Contract>) {
    slots.set(this, this.#slot = new ServiceSlot(options));
  }

  /** Whether it is being served now. */
  get exported(): boolean {
    return this.#slot.service !== undefined;
  }

  /** Serves and announces it. With no argument it joins, and if need be starts, the default instance. */
  async export(bootstrap?: Bootstrap): Promise<this> {
    const slot = this.#slot;
    const owner = ownerFor(slot, bootstrap);
    slot.wanted = true;
    await owner.ready();
    if (!slot.wanted) return this;
    slot.join(owner);
    try {
      await slot.open();
      await slot.announce();
    } catch (error) {
      await this.unexport();
      throw error;
    }
    return this;
  }

  /** Unregisters it, stops taking calls, and waits for those that are running, within `shutwait`. */
  async unexport(): Promise<void> {
    this.#slot.wanted = false;
    this.#slot.owner?.services.delete(this.#slot);
    await this.#slot.close();
  }

  /** The value that a setting has for the service or for one method, and where it came from. */
  explain(key: string, method?: string): EffectiveSetting {
    const slot = this.#slot;
    mustHaveJoined(slot);
    const levels = slot.service?.levels(method) ?? [...methodLevels(slot.levels(), method), ...slot.levels()];
    return explainOne(serviceSchema, levels, key);
  }
}

/** A reference to a service, which gives its proxy. Without a contract, the proxy is a `GenericService`. */
export class ReferenceConfig<Contract extends ServiceContract = ServiceContract> {
  /** Tells it from a `ServiceConfig`. */
  readonly kind = "reference" as const;
  readonly #slot: ReferenceSlot;

  /** Checks the options at once. */
  constructor(options: ReferenceOptions<Contract> | GenericReferenceOptions) {
    slots.set(this, this.#slot = new ReferenceSlot(options));
  }

  /**
   * The proxy, the same one each time. With no argument it joins, and if need be starts, the default instance. With
   * `check` on it rejects while no provider can be reached, and may be called again.
   */
  async get(
    bootstrap?: Bootstrap,
  ): Promise<ServiceContract extends Contract ? GenericService : ServiceProxy<Contract>> {
    const slot = this.#slot;
    const owner = ownerFor(slot, bootstrap);
    // A handler may still need its references while the application finishes its last calls.
    if (!owner.references.has(slot) || owner.app.state !== "stopping") await owner.ready();
    const declared = owner.references.has(slot);
    slot.join(owner);
    try {
      const { proxy } = slot;
      await slot.check(0);
      return proxy as never;
    } catch (error) {
      if (!declared) owner.references.delete(slot);
      throw error;
    }
  }

  /** The same as `get()`, under Dubbo's other name for it. */
  refer(bootstrap?: Bootstrap): Promise<ServiceContract extends Contract ? GenericService : ServiceProxy<Contract>> {
    return this.get(bootstrap);
  }

  /** Cancels its streams, waits for its other calls, and lets go of its connections. It cannot be used again. */
  destroy(): Promise<void> {
    return this.#slot.destroy();
  }

  /** The value that a setting has for the reference or for one method, and where it came from. */
  explain(key: string, method?: string): EffectiveSetting {
    const slot = this.#slot;
    mustHaveJoined(slot);
    const levels = slot.owner!.running && !slot.destroyed
      ? slot.reference.levels(method)
      : [...methodLevels(slot.levels(), method), ...slot.levels()];
    return explainOne(referenceSchema, levels, key);
  }
}
