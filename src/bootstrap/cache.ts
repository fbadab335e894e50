import { merge, sameSettings } from "../config/levels.ts";
import type { ReferenceSettings } from "../config/options.ts";
import type { ServiceContract, ServiceProxy } from "../service/contract.ts";
import type { GenericService } from "../invoker/proxy.ts";
import type { ReferenceSlot } from "./slots.ts";

/** Tells apart references to one interface. */
export interface ReferenceSelector {
  /** The reference's group; the empty string selects one that has none. */
  group?: string;
  /** The reference's version, likewise. */
  version?: string;
}

/** Finds the proxies of an application's or module's references without their `ReferenceConfig`. */
export interface ReferenceCache {
  /**
   * The proxy for a contract. Throws if there is none, or if references with different settings match. It can be taken
   * before `start()`, and called after it.
   */
  get<Contract extends ServiceContract>(contract: Contract, selector?: ReferenceSelector): ServiceProxy<Contract>;
  /** The proxy of the generic reference to this interface. */
  get(name: string, selector?: ReferenceSelector): GenericService;
  /** The proxy of every reference to a contract, in the order declared. */
  getAll<Contract extends ServiceContract>(contract: Contract): ServiceProxy<Contract>[];
  /** Destroys the matching references. */
  destroy(contract: ServiceContract | string, selector?: ReferenceSelector): Promise<void>;
  /** Destroys every reference. */
  destroyAll(): Promise<void>;
}

/** Another module may refer to the same service, so the references of one that has stopped do not count. */
function preferLive(slots: ReferenceSlot[]): ReferenceSlot[] {
  const live = slots.filter(({ owner }) => owner!.running && owner!.state !== "stopping");
  return live.length > 0 ? live : slots;
}

export function createCache(all: () => ReferenceSlot[]): ReferenceCache {
  const settingsOf = (slot: ReferenceSlot): ReferenceSettings => merge(slot.levels());

  function matching(wanted: ServiceContract | string, { group, version }: ReferenceSelector = {}): ReferenceSlot[] {
    const generic = typeof wanted === "string";
    const named = all().filter((slot) =>
      slot.generic === generic && slot.contract.name === (generic ? wanted : wanted.name)
    );
    // Two contracts may describe one interface, each with some of its methods.
    const exact = named.filter((slot) => slot.contract === wanted);
    return (exact.length > 0 ? exact : named).filter((slot) => {
      if (group === undefined && version === undefined) return true;
      const settings = settingsOf(slot);
      return (group ?? settings.group ?? "") === (settings.group ?? "") &&
        (version ?? settings.version ?? "") === (settings.version ?? "");
    });
  }

  function proxyOf(slot: ReferenceSlot): never {
    const { running, state } = slot.owner!;
    if (running || state === "new" || state === "starting") return slot.proxy as never;
    throw new Error(`The reference to ${slot.contract.name} is not running: await start() first`);
  }

  async function destroy(found: ReferenceSlot[]): Promise<void> {
    await Promise.all(found.map((slot) => slot.destroy()));
  }

  return {
    get(wanted: ServiceContract | string, selector?: ReferenceSelector): never {
      const name = typeof wanted === "string" ? wanted : wanted.name;
      const [first, ...others] = preferLive(matching(wanted, selector));
      if (!first) throw new Error(`No reference to ${name} matches: declare one with .reference()`);
      if (others.some((other) => !sameSettings(settingsOf(first), settingsOf(other)))) {
        throw new Error(
          `${others.length + 1} references to ${name} have different settings: ` +
            "pass { group, version }, or use get() of the ReferenceConfig that you mean",
        );
      }
      return proxyOf(first);
    },
    getAll: (wanted) => preferLive(matching(wanted)).map(proxyOf),
    destroy: (wanted, selector) => destroy(matching(wanted, selector)),
    destroyAll: () => destroy(all()),
  };
}
