import { DEFAULTS } from "../config/defaults.ts";
import { defaultLevel, type Level } from "../config/levels.ts";
import type { ApplicationOptions, ConfigData, ReferenceSettings, ServiceSettings } from "../config/options.ts";
import { ConfigStore } from "../config/store.ts";
import type { Authenticator } from "../invoker/authentication.ts";
import type { BootstrapEvents, LifecycleState } from "../ports/events.ts";
import { consoleLogger, type Logger, safeLogger } from "../util/logger.ts";
import type { ConfigCenter, MetadataCenter } from "../ports/centers.ts";
import type { Feature, FeatureName } from "../ports/feature.ts";
import type { Host, OpenRegistry, PoolView, ReferenceView, ServiceView } from "../ports/host.ts";
import { defaultProtocol, type ProtocolTraits } from "../ports/protocol.ts";
import { missingAdapter } from "../ports/shipped.ts";
import type { Contract } from "../service/contract.ts";
import { undoOnFailure } from "../util/callbacks.ts";
import { now, within } from "../util/time.ts";
import { Backends } from "./backends.ts";
import { ChannelPool } from "./consumer/channels.ts";
import { checkReference } from "./consumer/check.ts";
import { Emitter } from "./emitter.ts";
import { Extensions } from "./extensions.ts";
import { warnOfIdleSettings } from "./idle_settings.ts";
import { openFeatures } from "./features.ts";
import { ModuleState, startModules } from "./module_state.ts";
import { Reference } from "./consumer/reference.ts";
import { Servers } from "./provider/servers.ts";
import { Service } from "./provider/service.ts";
import { ServiceTable } from "./provider/service_table.ts";

/** What each step of closing may take even when `shutwait` is used up. */
const CLOSING_GRACE = 1000;

function inCode(values: object, defaults: object): Level[] {
  return [{ level: "internal", source: "code", values }, defaultLevel(defaults)];
}

/** Makes a rejection of what an adapter's `close` throws at once, so that the later steps still run. */
async function closeOf(part: { close?(): void | Promise<void> }): Promise<void> {
  await part.close?.();
}

/** Everything that one `Bootstrap` owns, and the order in which it starts and stops. */
export class Application implements Host {
  log: Logger = safeLogger(consoleLogger);
  authenticator: Authenticator = {};
  state: LifecycleState = "new";
  readonly store: ConfigStore = new ConfigStore();
  readonly extensions: Extensions = new Extensions();
  readonly backends: Backends = new Backends(this, this.extensions);
  readonly servers: Servers = new Servers(this);
  readonly channels: ChannelPool = new ChannelPool(this);
  readonly local: ServiceTable = new ServiceTable();
  readonly services: Set<Service> = new Set();
  readonly references: Set<Reference> = new Set();
  /** The default module is first. */
  readonly modules: ModuleState[] = [new ModuleState(this)];

  readonly #features = new Map<FeatureName, Feature>();
  readonly #events = new Emitter((event, error) => this.log.error("An event listener threw", { event, error }));
  #stopping = new AbortController();
  #starting: Promise<void> | undefined;
  #stopped: Promise<void> | undefined;
  #giveUpAt: number | undefined;

  get config(): ConfigData {
    return this.store.merged;
  }

  get application(): ApplicationOptions & { name: string } {
    return this.config.application as ApplicationOptions & { name: string };
  }

  get configCenter(): ConfigCenter | undefined {
    return this.backends.configCenter;
  }

  get metadataCenter(): MetadataCenter | undefined {
    return this.backends.metadataCenter;
  }

  get registries(): OpenRegistry[] {
    return this.backends.registries;
  }

  get protocols(): ReadonlyMap<string, ProtocolTraits> {
    return this.extensions.ports("protocols");
  }

  protocolName(name?: string): string {
    const { protocols } = this;
    if (name === undefined) return defaultProtocol(protocols);
    if (!protocols.has(name)) throw new TypeError(missingAdapter("protocol", name, protocols.keys()));
    return name;
  }

  get pools(): PoolView[] {
    return this.servers.pools;
  }

  get features(): Feature[] {
    return [...this.#features.values()];
  }

  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  feature(name: FeatureName): Feature | undefined {
    return this.#features.get(name);
  }

  drainTimeLeft(): number {
    return this.#giveUpAt === undefined ? this.application.shutwait! : Math.max(0, this.#giveUpAt - now());
  }

  emit<Name extends keyof BootstrapEvents>(name: Name, event: BootstrapEvents[Name]): void {
    this.#events.emit(name, event);
  }

  on<Name extends keyof BootstrapEvents>(name: Name, listener: (event: BootstrapEvents[Name]) => void): () => void {
    return this.#events.on(name, listener);
  }

  async export(contract: Contract, implementation: object, settings: ServiceSettings): Promise<ServiceView> {
    const service = new Service(this, contract, implementation, inCode(settings, DEFAULTS.provider), true);
    await undoOnFailure(service.open(), () => service.close());
    return service;
  }

  async refer(contract: Contract, settings: ReferenceSettings): Promise<ReferenceView> {
    const { credentials, sslEnabled } = this.config.consumer ?? {};
    const levels = inCode({ credentials, sslEnabled, ...settings }, DEFAULTS.consumer);
    const reference = new Reference(this, contract, levels, { internal: true });
    await undoOnFailure(reference.open().then(() => checkReference(this, reference, 0)), () => reference.close());
    return reference;
  }

  /** A start that fails leaves nothing open, and may be tried again. */
  start(): Promise<void> {
    if (this.#stopped) return Promise.reject(new Error("This Bootstrap has been stopped: make a new one"));
    return this.#starting ??= this.#start();
  }

  stop(): Promise<void> {
    return this.#stopped ??= this.#stop();
  }

  async #start(): Promise<void> {
    this.#enter("starting");
    try {
      await openFeatures(this, this.#features);
      const modules = this.modules.filter((module) => module.wanted);
      await this.#openDeclaredPorts(modules);
      await startModules(modules.filter((module) => !module.settings.background));
      const names = (side: "services" | "references"): string[] =>
        this.modules.flatMap((module) => [...module[side]].map(({ contract }) => contract.name));
      warnOfIdleSettings(this, { services: names("services"), references: names("references") });
      for (const feature of this.features) await feature.started?.();
      this.stopping.throwIfAborted();
      for (const module of modules.filter(({ settings, wanted }) => settings.background && wanted)) {
        module.start().catch((error) => {
          if (!this.stopping.aborted) this.log.error("A module did not start", { module: module.name, error });
        });
      }
    } catch (error) {
      if (this.#stopped) throw error;
      await this.#release();
      if (!this.#stopped) {
        this.store.setFetched([]);
        this.#starting = this.#giveUpAt = undefined;
        this.#stopping = new AbortController();
        this.#enter("new");
      }
      throw error;
    }
    this.#enter("started");
  }

  /** A consumer's config file often has a protocol that it never serves on, but one set in code is meant to listen. */
  async #openDeclaredPorts(modules: readonly ModuleState[]): Promise<void> {
    const isSetInCode = this.store.levels("", (data) => data.protocols)
      .some(({ source, values }) => source === "code" && values);
    const onlyConsumes = modules.some(({ references }) => references.size > 0) &&
      modules.every(({ services }) => services.size === 0);
    if (!isSetInCode || onlyConsumes) return;
    for (const served of this.servers.protocols) if (served.declared) await this.servers.open(served);
  }

  async #stop(): Promise<void> {
    this.#giveUpAt = now() + this.application.shutwait!;
    this.#stopping.abort(new Error("The application was stopped"));
    this.#enter("stopping");
    const starting = Promise.allSettled([this.#starting]);
    const inTime = await within(this.drainTimeLeft(), starting);
    await this.#release();
    // A start that is stuck, as on a silent registry, may yet open something.
    if (!inTime) starting.then(() => this.#release());
    this.#enter("stopped");
  }

  async #release(): Promise<void> {
    this.#giveUpAt ??= now() + this.application.shutwait!;
    this.#stopping.abort(new Error("The application failed to start"));
    const warn = (error: unknown): void => this.log.warn("Trouble while stopping", { error });
    const step = (ms: number, work: Promise<unknown>[]): Promise<boolean> =>
      within(ms, Promise.all(work.map((one) => one.catch(warn))));
    const closing = (work: Promise<unknown>[]): Promise<boolean> => step(this.drainTimeLeft() + CLOSING_GRACE, work);

    // Consumers are told directly and first, because a registry may be slow to tell them.
    const drained = this.servers.drain();
    const services = [...this.services];
    const finished = await step(this.drainTimeLeft(), [
      ...services.map((service) => service.setOnline(false)),
      drained.then(() => Promise.all(services.map((service) => service.idle()))),
    ]);
    if (!finished) this.log.warn("Stopping with calls or connections still open: raise shutwait to give them longer");
    await closing([this.servers.close()]);
    // Handlers make calls of their own, so references go only now.
    await closing(this.modules.map((module) => module.release()));
    for (const feature of this.features.reverse()) await closing([closeOf(feature)]);
    this.#features.clear();
    for (const backend of this.backends.takeAll()) await closing([closeOf(backend)]);
    await closing([this.channels.close()]);
  }

  #enter(state: LifecycleState): void {
    this.state = state;
    // Not at once: a listener that calls start() or stop() must find the one that is under way.
    queueMicrotask(() => this.emit("state", { state }));
  }
}
