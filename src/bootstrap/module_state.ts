import { DEFAULTS } from "../config/defaults.ts";
import { defaultLevel, type Level, merge } from "../config/levels.ts";
import type { ModuleOptions, ReferenceSettings, ServiceSettings } from "../config/options.ts";
import type { LifecycleState } from "../ports/events.ts";
import { undoOnFailure } from "../util/callbacks.ts";
import { ignore } from "../util/deferred.ts";
import { type ModuleHost, type Owner, ReferenceSlot, ServiceSlot, slots } from "./slots.ts";

/** Waits for all, so that nothing is still opening when a failure is cleaned up. */
async function allOf(work: Promise<unknown>[]): Promise<void> {
  const failure = (await Promise.allSettled(work)).find((outcome) => outcome.status === "rejected");
  if (failure) throw failure.reason;
}

/**
 * In Dubbo's order. References come before announcing, so that the first handler can use them; checking comes after,
 * so that applications which need each other can start.
 */
async function bringUp(
  services: ServiceSlot[],
  references: ReferenceSlot[],
  maxWaitOf: (slot: ReferenceSlot) => number,
): Promise<void> {
  for (const slot of services) await slot.open();
  const eager = references.filter((slot) => slot.reference.settings.init);
  await allOf(eager.map((slot) => slot.reference.open()));
  await allOf(services.map((slot) => slot.announce()));
  // The first failure ends the start; closing the others ends their waits.
  await Promise.all(eager.map((slot) => slot.check(maxWaitOf(slot))));
}

/** Starts modules together, so that one can refer to another's services. */
export async function startModules(modules: readonly ModuleState[]): Promise<void> {
  for (const module of modules) module.state = "starting";
  await bringUp(
    modules.flatMap((module) => [...module.services]),
    modules.flatMap((module) => [...module.references]),
    (slot) => (slot.owner as ModuleState).settings.checkReferenceTimeout!,
  );
  modules[0]?.app.stopping.throwIfAborted();
  for (const module of modules) module.state = "started";
}

/** A group of services and references that start and stop together. */
export class ModuleState implements Owner {
  readonly app: ModuleHost;
  readonly services: Set<ServiceSlot> = new Set();
  readonly references: Set<ReferenceSlot> = new Set();
  readonly defaults: { provider: Level[]; consumer: Level[] } = { provider: [], consumer: [] };
  state: LifecycleState = "new";
  /** False from a `stop()` until the next `start()`. */
  wanted = true;

  readonly #options: (ModuleOptions & { name: string }) | undefined;
  /** Starts, stops and late additions take turns. */
  #last: Promise<unknown> = Promise.resolve();

  /** With no options it is the default module. */
  constructor(app: ModuleHost, options?: ModuleOptions & { name: string }) {
    this.app = app;
    this.#options = options;
  }

  get settings(): ModuleOptions {
    const own = this.#options;
    const levels = this.app.store.levels("module", (data) => own ? data.modules?.[own.name] : data.module, own);
    return merge([...levels, defaultLevel(DEFAULTS.module)]);
  }

  get name(): string {
    return this.settings.name!;
  }

  get running(): boolean {
    return this.state !== "new" && this.state !== "stopped";
  }

  addService(config: object): void {
    const slot = slots.get(config) ?? new ServiceSlot(config as ServiceSettings & { interface: unknown; ref: unknown });
    if (!(slot instanceof ServiceSlot)) throw new TypeError("service() takes a ServiceConfig; use reference()");
    slot.join(this);
    this.#catchUp([slot], []);
  }

  addReference(config: object): void {
    const slot = slots.get(config) ?? new ReferenceSlot(config as ReferenceSettings & { interface: unknown });
    if (!(slot instanceof ReferenceSlot)) throw new TypeError("reference() takes a ReferenceConfig; use service()");
    slot.join(this);
    this.#catchUp([], [slot]);
  }

  async ready(): Promise<void> {
    await this.app.start();
    if (this.state !== "started") await this.start();
  }

  async start(): Promise<void> {
    this.wanted = true;
    await this.app.start();
    await this.#inTurn(async () => {
      if (this.state === "started" || !this.wanted) return;
      await undoOnFailure(startModules([this]), () => this.release());
    });
  }

  async stop(): Promise<void> {
    this.wanted = false;
    if (this.app.state === "starting") await this.app.start().catch(ignore);
    // Cuts short a start that is waiting for a provider.
    if (this.state === "starting") await Promise.all([...this.references].map((slot) => slot.close()));
    await this.#inTurn(() => this.release());
  }

  /** Resolves once what was added to the running module is up. */
  async settled(): Promise<void> {
    await this.#last;
  }

  async release(): Promise<void> {
    this.state = "stopping";
    await allOf([...this.services].map((slot) => slot.close()));
    await allOf([...this.references].map((slot) => slot.close()));
    this.state = "stopped";
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const turn = this.#last.then(work);
    this.#last = turn.catch(ignore);
    return turn;
  }

  /** Nobody awaits a chained `service()` or `reference()`, so a failure can only be logged. */
  #catchUp(services: ServiceSlot[], references: ReferenceSlot[]): void {
    const isUp = this.state === "started" || this.state === "starting";
    if (!this.wanted || !isUp) return;
    const { app } = this;
    // `start()` is called now, to join the one under way. If that failed before our turn, a call then would begin another.
    const started = app.start();
    Promise.all([started, this.#inTurn(() => started.then(() => bringUp(services, references, () => 0)))])
      .catch((error) => app.log.error("Cannot add to a running module", { module: this.name, error }));
  }
}
