import type { ProviderRecord, Registry } from "../../ports/registry.ts";
import { matchesService, type ServiceId } from "../../service/method.ts";
import { ignore } from "../../util/deferred.ts";
import { now } from "../../util/time.ts";

/** A look reads every provider of every service, so looks are this many ms apart. */
const LOOK_GAP = 20_000;

/** An interface's other groups and versions, which a registry may keep from a subscriber. They explain an empty list. */
export class OtherOffers {
  /** As of the latest look. */
  records: readonly ProviderRecord[] = [];

  readonly #wanted: ServiceId;
  readonly #registries: Registry[] = [];
  #looking: Promise<void> | undefined;
  #lookedAt = -Infinity;

  constructor(wanted: ServiceId) {
    this.#wanted = wanted;
  }

  addRegistry(registry: Registry): void {
    this.#registries.push(registry);
  }

  /** Never rejects: a registry that is down, or does not allow it, adds nothing. */
  look(): Promise<void> {
    if (this.#looking && now() - this.#lookedAt < LOOK_GAP) return this.#looking;
    this.#lookedAt = now();
    const isOther = ({ service }: ProviderRecord): boolean =>
      service.name === this.#wanted.name && !matchesService(this.#wanted, service);
    return this.#looking = Promise.all(this.#registries.map((registry) => registry.list().catch(ignore)))
      .then((lists) => void (this.records = lists.flatMap((list) => list ?? []).filter(isOther)));
  }
}
