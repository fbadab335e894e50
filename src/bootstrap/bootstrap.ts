import { DEFAULTS } from "../config/defaults.ts";
import { layersOf } from "../config/layers.ts";
import { defaultLevel, type EffectiveSetting, explainAll } from "../config/levels.ts";
import type * as options from "../config/options.ts";
import { configSchema } from "../config/schema.ts";
import { validate } from "../config/validate.ts";
import {
  type Authenticator,
  bothAuthenticators,
  type StrictAuthenticator,
  toAuthenticator,
} from "../invoker/authentication.ts";
import type { Filter, FullPeer } from "../invoker/invocation.ts";
import type { BootstrapEvents, LifecycleState } from "../ports/events.ts";
import { type Logger, safeLogger } from "../util/logger.ts";
import type { Adapter } from "../ports/adapter.ts";
import { formatAddress } from "../ports/address.ts";
import type { ServiceContract } from "../service/contract.ts";
import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import { LONGEST_DELAY } from "../util/time.ts";
import { Application } from "./application.ts";
import { createCache, type ReferenceCache } from "./cache.ts";
import type { Declared, GenericReferenceOptions, ReferenceOptions, ServiceOptions } from "./declarations.ts";
import { onTermination } from "../util/platform.ts";
import { createModule, type Module } from "./module.ts";
import { ModuleState } from "./module_state.ts";

const applications = new WeakMap<Bootstrap, Application>();
let defaultInstance: Bootstrap | undefined;

/** The insides of a bootstrap, for this package's own tools and tests. */
export function hostOf(bootstrap: Bootstrap): Application {
  return applications.get(bootstrap)!;
}

/** One application: configure it by chained calls, then `start()` it. Each `new Bootstrap()` is isolated from the rest. */
export class Bootstrap implements AsyncDisposable {
  readonly #app = new Application();
  readonly #modules = [createModule<Bootstrap>(this.#app.modules[0], this)];
  readonly #cache = createCache(() => this.#app.modules.flatMap((module) => [...module.references]));

  /** An isolated application. */
  constructor() {
    applications.set(this, this.#app);
  }

  /** The default instance, which `export()` and `get()` join. Once it is stopped, a new one takes its place. */
  static getInstance(): Bootstrap {
    if (!defaultInstance || hasBegunToStop(defaultInstance)) defaultInstance = new Bootstrap();
    return defaultInstance;
  }

  /** Where it is in its life. */
  get state(): LifecycleState {
    return this.#app.state;
  }

  /** Adds adapters and extensions. */
  use(...adapters: Adapter[]): this {
    for (const adapter of adapters) {
      if (adapter?.filters) this.#beforeStart("filters");
      this.#app.extensions.add(adapter);
    }
    return this;
  }

  /** Adds a filter. */
  filter(filter: Filter<FullPeer>): this {
    return this.use({ filters: [filter] });
  }

  /** Replaces the logger, which by default prints warnings and errors. */
  logger(logger: Logger): this {
    this.#beforeStart("logger");
    this.#app.log = safeLogger(logger);
    return this;
  }

  /** Adds hooks that decide who may connect and call. A caller must pass all that were added, in that order. */
  authenticate(authenticator: Authenticator<FullPeer>): this;
  /** The same for hooks that admit only by returning `true`, so that a forgotten `return` refuses. */
  authenticate(authenticator: StrictAuthenticator, options: { strict: true }): this;
  authenticate(authenticator: Authenticator, options?: { strict: true }): this {
    this.#beforeStart("authentication");
    this.#app.authenticator = bothAuthenticators(this.#app.authenticator, toAuthenticator(authenticator, options));
    return this;
  }

  /** Applies the result of `loadConfig`, or plain values, which rank as code and merge with those set before. */
  configure(config: options.ConfigData | options.LoadedConfig): this {
    this.#beforeStart("configuration");
    if (typeof config !== "object" || config instanceof Promise) {
      throw new TypeError("configure() takes values: for a file, await loadConfig(path)");
    }
    this.#app.store.add(...layersOf(config));
    return this;
  }

  /** Sets the application's name, or all its options. */
  application(application: string | options.ApplicationOptions): this {
    return this.configure({ application: typeof application === "string" ? { name: application } : application });
  }

  /** Sets the options of the default module. */
  module(module: options.ModuleOptions): this {
    return this.configure({ module });
  }

  /** Adds a registry. */
  registry(registry: string | options.RegistryOptions): this {
    this.#beforeStart("registries");
    this.#app.store.addEntry("registry", "registries", addressed(registry));
    return this;
  }

  /** Adds a protocol to serve on. */
  protocol(protocol: string | options.ProtocolOptions): this {
    this.#beforeStart("protocols");
    this.#app.store.addEntry("protocol", "protocols", typeof protocol === "string" ? { name: protocol } : protocol);
    return this;
  }

  /** Sets defaults for all services. */
  provider(provider: options.ProviderOptions): this {
    return this.configure({ provider });
  }

  /** Sets defaults for all references. */
  consumer(consumer: options.ConsumerOptions): this {
    return this.configure({ consumer });
  }

  /** Names the config centre. Without one, the first registry that can serves as it. */
  configCenter(configCenter: string | options.ConfigCenterOptions): this {
    return this.configure({ configCenter: addressed(configCenter) });
  }

  /** Names the metadata centre. Without one, the first registry that can serves as it. */
  metadataReport(metadataReport: string | options.MetadataReportOptions): this {
    return this.configure({ metadataReport: addressed(metadataReport) });
  }

  /** Sends call statistics to a monitor service. Needs `ops()`. */
  monitor(monitor: string | options.MonitorOptions = {}): this {
    return this.configure({ monitor: addressed(monitor) });
  }

  /** Collects Prometheus metrics. Needs `ops()`. */
  metrics(metrics: options.MetricsOptions = {}): this {
    return this.configure({ metrics });
  }

  /** Records OpenTelemetry spans. Needs `otel()`. */
  tracing(tracing: options.TracingOptions = {}): this {
    return this.configure({ tracing });
  }

  /** Names the files for TLS. */
  ssl(ssl: options.SslOptions): this {
    return this.configure({ ssl });
  }

  /** Adds a service to the default module. */
  service<Contract extends ServiceContract>(service: ServiceOptions<Contract> | Declared<"service">): this {
    this.#modules[0].service(service);
    return this;
  }

  /** Adds a reference to the default module. */
  reference<Contract extends ServiceContract>(
    reference: ReferenceOptions<Contract> | GenericReferenceOptions | Declared<"reference">,
  ): this {
    this.#modules[0].reference(reference);
    return this;
  }

  /** Adds a module. It starts with the application, or by its own `start()` if the application is already running. */
  newModule(module: string | options.ModuleOptions & { name: string }): Module<Bootstrap> {
    const own = typeof module === "string" ? { name: module } : module;
    validate(configSchema, { module: own }, "configure");
    if (!own.name || this.#modules.some(({ name }) => name === own.name)) {
      throw new TypeError("A module needs a name of its own");
    }
    const state = new ModuleState(this.#app, own);
    this.#app.modules.push(state);
    this.#modules.push(createModule<Bootstrap>(state, this));
    return this.getModule(own.name);
  }

  /** The module of this name, or the default one. */
  getModule(name?: string): Module<Bootstrap> {
    const module = this.#modules.find((candidate) => name === undefined || candidate.name === name);
    if (module) return module;
    throw new TypeError(`No module is named ${quote(name!)}; ${suggest(name!, this.#modules.map(({ name }) => name))}`);
  }

  /** Finds the proxies of all modules' references. */
  getCache(): ReferenceCache {
    return this.#cache;
  }

  /**
   * Exports the services and connects the references. If it fails, nothing is left open and it can be tried again.
   * `start().await()` starts, and then waits until the application has stopped.
   */
  start(): Promise<this> & { await(): Promise<void> } {
    const started = this.#app.start().then(() => this.#app.modules[0].settled()).then(() => this);
    return Object.assign(started, { await: () => started.then(() => this.await()) });
  }

  /** Tells consumers, unregisters, finishes running calls and closes, within `shutwait`. */
  stop(): Promise<void> {
    return this.#app.stop();
  }

  /** The same as `stop()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** Stops gracefully on SIGINT or SIGTERM. A second signal ends the process at once. */
  stopOnSignal(): this {
    const forget = onTermination(() => this.stop());
    this.on("state", ({ state }) => state === "stopping" && forget());
    return this;
  }

  /** Resolves once the application has stopped, and keeps the process alive until then. */
  async await(): Promise<void> {
    if (this.state === "stopped") return;
    const keepAlive = setInterval(() => {}, LONGEST_DELAY);
    await new Promise<void>((resolve) => this.on("state", ({ state }) => state === "stopped" && resolve()));
    clearInterval(keepAlive);
  }

  /** The addresses that it listens on, such as `tcp://127.0.0.1:12345`. */
  addresses(): string[] {
    return this.#app.servers.addresses.map(formatAddress);
  }

  /** Listens for an event. Gives the function that stops listening. */
  on<Name extends keyof BootstrapEvents>(name: Name, listener: (event: BootstrapEvents[Name]) => void): () => void {
    return this.#app.on(name, listener);
  }

  /** Every setting of the application with its value and source. Services and references explain their own. */
  explain(): EffectiveSetting[];
  /** One setting by its dotted name, such as `consumer.timeout` or `protocols.tcp.port`. */
  explain(key: string): EffectiveSetting | undefined;
  explain(key?: string): EffectiveSetting[] | EffectiveSetting | undefined {
    const { store, config } = this.#app;
    const { protocol: _perId, ...defaults } = DEFAULTS;
    const all = [
      ...explainAll(configSchema, [
        ...store.levels("", (data) => ({ ...data, protocols: undefined })),
        defaultLevel(defaults),
      ])
        .map((setting) => ({ ...setting, level: setting.level || setting.key.split(".")[0] })),
      ...Object.keys(config.protocols ?? {}).flatMap((id) =>
        explainAll(configSchema, store.protocolLevels(id), ["protocols", id])
      ),
    ];
    return key === undefined ? all : all.find((setting) => setting.key === key);
  }

  /**
   * Serves a request from someone else's server: a WebSocket upgrade as protocol `ws`, anything else as `http`. It starts
   * the application if need be. Pass on whatever else that server gives its handler.
   */
  readonly fetch: (request: Request, ...hostArguments: unknown[]) => Promise<Response> = async (request, ...rest) => {
    if (hasBegunToStop(this)) return new Response("The provider is stopping", { status: 503 });
    if (this.state !== "started") await this.#app.start();
    return await this.#app.servers.fetch(request, rest);
  };

  #beforeStart(what: string): void {
    if (this.state !== "new") {
      throw new Error(`Cannot change the ${what} of a Bootstrap that is ${this.state}: do it before start()`);
    }
  }
}

function hasBegunToStop({ state }: Bootstrap): boolean {
  return state === "stopping" || state === "stopped";
}

function addressed<Options>(given: string | Options): Options | { address: string } {
  return typeof given === "string" ? { address: given } : given;
}
