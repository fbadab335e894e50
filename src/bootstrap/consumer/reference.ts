import { mergerName } from "../../cluster/merge.ts";
import { tagRouter } from "../../cluster/tags.ts";
import type { Router } from "../../ports/cluster.ts";
import { type Level, merge, methodLevels } from "../../config/levels.ts";
import type { Parameters, ReferenceSettings } from "../../config/options.ts";
import { applicationParameters, toParameters } from "../../config/parameters.ts";
import { combineOverrides, combinePublished, publishedLevels, ruleLevels } from "../../config/rules.ts";
import type { Call, Stage } from "../../invoker/call.ts";
import { selectFilters } from "../../invoker/filters.ts";
import { OutgoingCalls } from "../../invoker/outgoing.ts";
import type { EndpointView, ReferenceView } from "../../ports/host.ts";
import type { ExtensionLookup } from "../../ports/adapter.ts";
import type { Feature } from "../../ports/feature.ts";
import type { Contract } from "../../service/contract.ts";
import type { ConsumerRecord } from "../../ports/registry.ts";
import { refusal } from "../../service/error.ts";
import { ECHO, type MethodDescriptor, type ServiceId, serviceId } from "../../service/method.ts";
import { type CallSender, createProxy } from "../../invoker/proxy.ts";
import { ignore } from "../../util/deferred.ts";
import type { Logger } from "../../util/logger.ts";
import { splitNames } from "../../util/text.ts";
import { now, timerAt, within } from "../../util/time.ts";
import { TokenBucket } from "../../util/token_bucket.ts";
import { applicableLevels, type ChainParts, consumerChain } from "./chain.ts";
import { Discovery, type DiscoveryHost } from "./discovery.ts";
import { invokeLocal } from "./in_process.ts";
import type { ServiceTable, TableEntry } from "../provider/service_table.ts";

/** A generic caller can bring any number of method names. */
const MAX_CHAINS = 1024;
/** The retries that a reference can save up, as seconds of `minPerSecond` and as calls of `ratio`. */
const BUDGET_SECONDS = 10, BUDGET_CALLS = 5000;

/** What a reference needs of the application. */
export interface ReferenceHost extends DiscoveryHost {
  readonly extensions: ExtensionLookup;
  readonly features: readonly Feature[];
  /** The services that can be called in-process. */
  readonly local: ServiceTable;
  readonly references: Set<ReferenceView>;
  /** Fires when the application begins to stop. */
  readonly stopping: AbortSignal;
  /** How long something that is closing may still wait for its calls. */
  drainTimeLeft(): number;
}

interface ReferenceKind {
  readonly generic?: boolean;
  /** True for Dunnart's own references, which take no filters, features or rules. */
  readonly internal?: boolean;
}

/** One reference, from `open` to `close`. */
export class Reference implements ReferenceView, CallSender {
  readonly id: ServiceId;
  readonly contract: Contract;
  readonly generic: boolean;
  readonly proxy: object;
  readonly settings: ReferenceSettings;
  readonly discovery: Discovery;

  readonly #app: ReferenceHost;
  readonly #levels: readonly Level[];
  readonly #internal: boolean;
  readonly #consumer: ConsumerRecord;
  readonly #outgoing = new OutgoingCalls();
  readonly #closed = new AbortController();
  readonly #budget: TokenBucket;
  /** The retries that each call adds to the budget. */
  readonly #earned: number;
  #chains = new Map<string, Stage>();
  #parts: ChainParts | undefined;
  #local: TableEntry | undefined;
  #overrides: Parameters = {};
  #published: Parameters = {};
  #opening: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    app: ReferenceHost,
    contract: Contract,
    levels: readonly Level[],
    { generic, internal }: ReferenceKind,
  ) {
    const settings = this.settings = merge<Required<ReferenceSettings>>(levels);
    const { tag, forceTag, providedBy, retryBudget: { ratio = 0, minPerSecond = 0 } } = settings;
    this.#app = app;
    this.#levels = levels;
    this.#internal = internal ?? false;
    this.contract = contract;
    this.generic = generic ?? false;
    this.id = serviceId(contract.name, settings.group, settings.version);
    this.#earned = ratio;
    const reserve = minPerSecond * BUDGET_SECONDS;
    this.#budget = new TokenBucket(Math.max(reserve, ratio * BUDGET_CALLS), minPerSecond / 1000, reserve);
    const methods = [...contract.methods.values()].map((method) => method.javaName).join(",");
    const own = {
      methods,
      "dubbo.tag": tag,
      "dubbo.force.tag": forceTag,
      "provided-by": splitNames(providedBy).join(),
    };
    const parameters = { ...applicationParameters(app.application), ...settings.parameters, ...toParameters(own) };
    this.#consumer = { service: this.id, parameters };
    this.discovery = new Discovery(app, this.#consumer, settings, () => this.#listChanged());
    this.proxy = createProxy(this);
  }

  get endpoints(): EndpointView[] {
    return this.discovery.directory.endpoints;
  }

  get log(): Logger {
    return this.#app.log;
  }

  get isLocal(): boolean {
    return this.#local !== undefined;
  }

  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  /** In Dubbo's order: rules, the consumer's method, the provider's method, the consumer, the provider, defaults. */
  levels(name?: string, method: MethodDescriptor | undefined = this.contract.methods.get(name ?? "")): Level[] {
    const [providerMethod, provider] = publishedLevels(this.#published, method?.javaName ?? name);
    return applicableLevels([
      ...ruleLevels(this.#overrides, method?.javaName ?? name, "consumer"),
      ...methodLevels(this.#levels, name),
      providerMethod,
      ...this.#levels.slice(0, -1),
      provider,
      ...this.#levels.slice(-1),
    ], method);
  }

  send(call: Call): Promise<unknown> {
    this.#budget.add(this.#earned);
    const chain = this.generic ? undefined : this.#chains.get(call.method.name);
    return chain ? chain(call) : this.#sendSlowly(call);
  }

  /** Subscribes and begins to connect. */
  open(): Promise<void> {
    return this.#opening ??= this.#open();
  }

  /** Cancels streams, waits for other calls, and lets go of subscriptions and connections. */
  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async #open(): Promise<void> {
    const app = this.#app;
    const { extensions, log, application } = app;
    const { discovery, settings } = this;
    const features = this.#internal ? [] : app.features;
    const filters = this.#internal ? [] : selectFilters(extensions.filters, "consumer", this.#levels);
    const routers = splitNames(settings.router).map((name) =>
      extensions.named("routers", "router", name)(this.#consumer)
    );
    const isRemote = settings.scope !== "local";
    const followsRules = isRemote && !settings.url;
    for (const feature of followsRules ? features : []) {
      discovery.rules ??= await feature.referenceRules?.(this.#consumer, () => discovery.update());
    }
    discovery.guards = isRemote ? features.flatMap((feature) => feature.referenceGuard?.(this.contract) ?? []) : [];
    routers.push(...discovery.guards.map(({ route }) => route));
    // A direct address says exactly where to go, whatever its tag.
    const builtIn: Router = settings.url
      ? (endpoints) => endpoints
      : discovery.rules?.route ?? tagRouter(this.#consumer);
    const peer = { protocol: "local", address: "", application: application.name };
    const parts: ChainParts = {
      extensions,
      features,
      filters,
      log,
      router: routers.reduce((first, then) => (endpoints, call) => then(first(endpoints, call), call), builtIn),
      directory: discovery.directory,
      noProvider: discovery.noProvider,
      budget: this.#budget,
      outgoing: this.#outgoing,
      closed: this.closed,
      local: (call) =>
        this.#local &&
        invokeLocal(() => app.local.findMethod(this.id, call.method.name), call, peer, this.#local.token, log),
    };
    if (this.#mayCallInProcess()) {
      app.local.watchers.add(this.#findLocal);
      this.#findLocal();
    }
    if (isRemote) await discovery.open();
    if (this.#closing) return;
    this.#parts = parts;
    try {
      this.#buildChains();
    } catch (error) {
      // A bad rule must not keep a consumer from starting. A bad setting of its own throws again here.
      this.#overrides = {};
      this.#buildChains();
      log.warn("Cannot apply a rule", { service: this.id.key, error });
    }
    if (!this.#internal) app.references.add(this);
  }

  #mayCallInProcess(): boolean {
    const { scope, url, cluster, merger } = this.settings;
    if (scope) return scope === "local";
    const wantsEveryProvider = cluster === "broadcast" || mergerName(merger) !== undefined;
    return !url && !this.generic && !this.#internal && !wantsEveryProvider;
  }

  readonly #findLocal = (): void => {
    this.#local = this.#app.local.match(this.id);
    this.#listChanged();
  };

  /** For a generic call, or one made before the reference is open or after it is closed. */
  async #sendSlowly(call: Call): Promise<unknown> {
    try {
      if (!this.#parts && !this.#closing) await this.#openFor(call);
      if (this.#closing) throw refusal("unavailable", `The reference to ${this.id.key} is closed: get a new one`);
      const key = this.generic ? `${call.method.kind} ${call.method.name}` : call.method.name;
      if (this.#chains.size > MAX_CHAINS && this.generic) this.#chains.clear();
      if (!this.#chains.has(key)) this.#chains.set(key, this.#chainFor(call.method));
      return await this.#chains.get(key)!(call);
    } catch (error) {
      call.release(error);
      throw error;
    }
  }

  /** The wait counts against the call's timeout, which providers and rules may have changed by the end of it. */
  async #openFor(call: Call): Promise<void> {
    const { method } = call;
    const began = now();
    const deadline = (): number => {
      const allowed = call.timeout ?? merge<ReferenceSettings>(this.levels(method.name, method)).timeout;
      return Math.min(call.expiresAt, began + (allowed || Infinity));
    };
    const timer = timerAt(deadline(), () => call.expire());
    await call.unlessCancelled(this.open()).finally(() => clearTimeout(timer));
    call.expiresAt = deadline();
  }

  #chainFor(method: MethodDescriptor): Stage {
    const site = { side: "consumer", service: this.id, method, generic: this.generic && method !== ECHO } as const;
    return consumerChain(this.#parts!, site, this.levels(method.name, method));
  }

  #buildChains(): void {
    const methods = [ECHO, ...this.contract.methods.values()];
    this.#chains = new Map(methods.map((method) => [method.name, this.#chainFor(method)]));
  }

  #listChanged(): void {
    const { rules, directory: { endpoints } } = this.discovery;
    const balancers = this.#app.extensions.table("loadBalancers");
    const offered = this.#local ? [this.#local.parameters] : endpoints.map(({ provider }) => provider.parameters);
    const published = combinePublished(offered, balancers);
    const towardEach = endpoints.map(({ listed }) => rules?.overrides(listed) ?? {});
    const overrides = combineOverrides(rules?.overrides() ?? {}, towardEach, this.settings.timeout!);
    const before = [this.#published, this.#overrides];
    if (JSON.stringify([published, overrides]) === JSON.stringify(before)) return;
    [this.#published, this.#overrides] = [published, overrides];
    try {
      if (this.#parts && !this.#closing) this.#buildChains();
    } catch (error) {
      [this.#published, this.#overrides] = before;
      this.#app.log.warn("Cannot apply a rule; the last good settings stay", { service: this.id.key, error });
    }
  }

  async #close(): Promise<void> {
    const app = this.#app;
    const message = `The reference to ${this.id.key} was closed`;
    this.#chains.clear();
    app.references.delete(this);
    this.#closed.abort(new Error(message));
    await this.#opening?.catch(ignore);
    await within(app.drainTimeLeft(), this.#outgoing.end("streams", message));
    await this.#outgoing.end("all", message);
    app.local.watchers.delete(this.#findLocal);
    await within(app.drainTimeLeft(), this.discovery.close());
  }
}
