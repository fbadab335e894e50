/** What the user declared, as against the `Service` or `Reference` that runs it: a slot outlives a stop. */
import { DEFAULTS } from "../config/defaults.ts";
import { defaultLevel, type Level, merge } from "../config/levels.ts";
import type { ReferenceSettings, ServiceSettings } from "../config/options.ts";
import { referenceSchema, serviceSchema } from "../config/schema.ts";
import type { ConfigStore } from "../config/store.ts";
import type { LifecycleState } from "../ports/events.ts";
import { validate } from "../config/validate.ts";
import { type Contract, defineService, isContract } from "../service/contract.ts";
import { undoOnFailure } from "../util/callbacks.ts";
import { ignore } from "../util/deferred.ts";
import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import type { Timer } from "../util/time.ts";
import { checkReference } from "./consumer/check.ts";
import { earlyProxy } from "./consumer/early_proxy.ts";
import { Reference, type ReferenceHost } from "./consumer/reference.ts";
import { Service, type ServiceHost } from "./provider/service.ts";

/** What a module needs of the application: its configuration, its state, and what each side runs on. */
export type ModuleHost = ServiceHost & ReferenceHost & {
  readonly store: Pick<ConfigStore, "levels">;
  readonly state: LifecycleState;
  start(): Promise<void>;
};

/** The module that a slot is in. */
export interface Owner {
  readonly app: ModuleHost;
  readonly services: Set<ServiceSlot>;
  readonly references: Set<ReferenceSlot>;
  /** The module's own defaults for one side. */
  readonly defaults: { readonly provider: Level[]; readonly consumer: Level[] };
  readonly state: LifecycleState;
  /** True from when its references open until they close. */
  readonly running: boolean;
  /** Starts the application and the module, if need be. */
  ready(): Promise<void>;
}

/** The slot behind each `ServiceConfig` and `ReferenceConfig`. */
export const slots: WeakMap<object, ServiceSlot | ReferenceSlot> = new WeakMap();

function contractOf(given: unknown, action: string): Contract {
  if (isContract(given)) return given;
  throw new TypeError(`Cannot ${action}: interface must come from defineService(), or be a name with generic: true`);
}

function checkMethods({ name, methods }: Contract, settings: { methods?: object }): void {
  const unknown = Object.keys(settings.methods ?? {}).find((method) => !methods.has(method));
  if (unknown) {
    throw new TypeError(`${name} has no method ${quote(unknown)} to configure; ${suggest(unknown, methods.keys())}`);
  }
}

function claim(slot: { owner: Owner | undefined; contract: Contract }, owner: Owner): void {
  if (slot.owner && slot.owner !== owner && slot.owner.app.state !== "stopped") {
    throw new TypeError(
      `This config of ${slot.contract.name} already belongs to another Bootstrap or module: make a new one`,
    );
  }
  slot.owner = owner;
}

export class ServiceSlot {
  readonly contract: Contract;
  owner: Owner | undefined;
  service: Service | undefined;
  /** False from an `unexport()` until the next `export()`, so that an export still under way goes no further. */
  wanted = true;

  readonly #implementation: object;
  readonly #settings: ServiceSettings;
  #opening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #delay: Timer | undefined;

  constructor({ interface: given, ref, ...settings }: ServiceSettings & { interface: unknown; ref: unknown }) {
    const contract = this.contract = contractOf(given, "export a service");
    validate(serviceSchema, settings, `export ${contract.name}`);
    checkMethods(contract, settings);
    const missing = [...contract.methods.keys()].find((method) => typeof Object(ref)[method] !== "function");
    if (missing) throw new TypeError(`Cannot export ${contract.name}: its ref has no method ${quote(missing)}`);
    this.#implementation = Object(ref);
    this.#settings = settings;
  }

  join(owner: Owner): void {
    claim(this, owner);
    this.wanted = true;
    owner.services.add(this);
  }

  levels(): Level[] {
    const { app: { store }, defaults } = this.owner!;
    return [
      ...store.levels("service", (data) => data.services?.[this.contract.name], this.#settings),
      ...defaults.provider,
      ...store.levels("provider", (data) => data.provider),
      defaultLevel(DEFAULTS.provider),
    ];
  }

  /** Starts serving, or arranges to after `delay`. */
  async open(): Promise<void> {
    await this.#closing;
    const { log, stopping } = this.owner!.app;
    stopping.throwIfAborted();
    const settings = merge<ServiceSettings>(this.levels());
    checkMethods(this.contract, settings);
    const isOff = !settings.export || settings.scope === "none";
    if (!this.wanted || isOff || this.#delay !== undefined) return;
    if (settings.delay! <= 0 || this.#opening) return await this.#openNow();
    this.#delay = setTimeout(() => {
      this.#openNow().then(() => this.announce())
        .catch((error) => log.error("A delayed export failed", { service: this.contract.name, error }));
    }, settings.delay);
  }

  async announce(): Promise<void> {
    const { service } = this;
    const waitsForOperator = service?.settings.delay === -1;
    if (service && !service.online && !waitsForOperator) await service.setOnline(true);
  }

  close(): Promise<void> {
    clearTimeout(this.#delay);
    const opening = this.#opening;
    this.#delay = this.#opening = undefined;
    return this.#closing = Promise.all([this.#closing, opening?.catch(ignore)]).then(() => {
      const { service } = this;
      this.service = undefined;
      return service?.close();
    });
  }

  #openNow(): Promise<void> {
    return this.#opening ??= (async () => {
      const { app } = this.owner!;
      app.stopping.throwIfAborted();
      const service = new Service(app, this.contract, this.#implementation, this.levels());
      await undoOnFailure(service.open(), () => service.close());
      this.service = service;
    })().catch((error) => {
      this.#opening = undefined;
      throw error;
    });
  }
}

export class ReferenceSlot {
  readonly contract: Contract;
  readonly generic: boolean;
  owner: Owner | undefined;
  destroyed = false;

  readonly #settings: ReferenceSettings;
  #reference: Reference | undefined;
  #checking: Promise<void> | undefined;
  #earlyProxy: object | undefined;

  constructor(
    { interface: given, generic = false, ...settings }: ReferenceSettings & { interface: unknown; generic?: boolean },
  ) {
    this.generic = generic;
    this.contract = generic ? defineService(Object(given).name ?? given, {}) : contractOf(given, "refer to a service");
    validate(referenceSchema, settings, `refer to ${this.contract.name}`);
    if (!generic) checkMethods(this.contract, settings);
    this.#settings = settings;
  }

  /** Made on first use, and opened by `open` or by its first call. */
  get reference(): Reference {
    if (this.#reference) return this.#reference;
    const { app } = this.owner!;
    app.stopping.throwIfAborted();
    this.#mustExist();
    const levels = this.levels();
    if (!this.generic) checkMethods(this.contract, merge(levels));
    return this.#reference = new Reference(app, this.contract, levels, this);
  }

  /** Before the start, when settings may still change, this is a proxy that finds the reference at each call. */
  get proxy(): object {
    if (!this.owner!.running) this.#earlyProxy ??= earlyProxy(this, () => this.#runningReference());
    return this.#earlyProxy ?? this.reference.proxy;
  }

  #runningReference(): Reference | undefined {
    const { running, app } = this.owner!;
    if (!running || this.destroyed) return undefined;
    // A stopping application makes no new reference, but its handlers may still use one that it has.
    return app.stopping.aborted ? this.#reference : this.reference;
  }

  join(owner: Owner): void {
    this.#mustExist();
    claim(this, owner);
    owner.references.add(this);
  }

  levels(): Level[] {
    const { app: { store }, defaults } = this.owner!;
    return [
      ...store.levels("reference", (data) => data.references?.[this.contract.name], this.#settings),
      ...defaults.consumer,
      ...store.levels("consumer", (data) => data.consumer),
      defaultLevel(DEFAULTS.consumer),
    ];
  }

  /** Opens and checks the reference. After a failure it can be tried again. */
  check(maxWait: number): Promise<void> {
    const { reference } = this;
    return this.#checking ??= reference.open().then(() => checkReference(this.owner!.app, reference, maxWait))
      .catch(async (error) => {
        if (this.#reference === reference) await this.close();
        throw error;
      });
  }

  async close(): Promise<void> {
    const reference = this.#reference;
    this.#reference = this.#checking = undefined;
    await reference?.close();
  }

  async destroy(): Promise<void> {
    this.destroyed = true;
    this.owner?.references.delete(this);
    await this.close();
  }

  #mustExist(): void {
    if (this.destroyed) throw new Error(`The reference to ${this.contract.name} has been destroyed: make a new one`);
  }
}
