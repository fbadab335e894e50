import { type Level, merge, methodLevels } from "../../config/levels.ts";
import type { Parameters, ProviderMethodOptions, ServiceSettings } from "../../config/options.ts";
import { pickByIds } from "../../config/ids.ts";
import { applicationParameters } from "../../config/parameters.ts";
import type { Authenticator } from "../../invoker/authentication.ts";
import type { ExtensionLookup } from "../../ports/adapter.ts";
import { ruleLevels } from "../../config/rules.ts";
import { attempt, selectFilters } from "../../invoker/filters.ts";
import type { Gate } from "../../invoker/gate.ts";
import { handlerStage } from "../../invoker/handler.ts";
import { type Feature, intercepted, type ServiceRules } from "../../ports/feature.ts";
import type { Host, ServiceView } from "../../ports/host.ts";
import type { Contract } from "../../service/contract.ts";
import type { ExportedMethod } from "../../ports/protocol.ts";
import type { ProviderRecord } from "../../ports/registry.ts";
import { RpcError } from "../../service/error.ts";
import { ECHO, type ServiceId, serviceId } from "../../service/method.ts";
import { now, sleep, within } from "../../util/time.ts";
import { advertise, Announcement, serviceParameters } from "./announcement.ts";
import { admissionStage, MethodLimits, rateLimit, RunningCalls } from "./chain.ts";
import type { ServedProtocol, Servers } from "./servers.ts";
import type { ServiceTable } from "./service_table.ts";

/** After a service is unregistered, this long without a call means that consumers have heard. */
const QUIET = 250;
/** The share of `shutwait` that may go on waiting for that. */
const QUIET_SHARE = 1 / 3;

/** Whether a token was asked for and none came, as with `token: process.env.UNSET`. */
function isTokenMissing(setting: ServiceSettings["token"], levels: readonly Level[]): boolean {
  return setting === "" || setting === undefined && levels.some(({ values = {} }) => "token" in values);
}

/** A file gives the setting as text, so the words count as the booleans do. Dubbo also takes "default" for true. */
function tokenOf(setting: ServiceSettings["token"]): string | undefined {
  const text = `${setting ?? ""}`;
  if (text === "true" || text === "default") return crypto.randomUUID();
  return text === "false" || text === "" ? undefined : text;
}

/** What a service needs of the application. */
export interface ServiceHost extends Pick<Host, "log" | "application" | "registries"> {
  readonly extensions: Pick<ExtensionLookup, "filters" | "externalHost">;
  readonly authenticator: Authenticator;
  readonly features: readonly Feature[];
  readonly servers: Servers;
  /** The services that can be called in-process. */
  readonly local: ServiceTable;
  readonly services: Set<ServiceView>;
  /** Fires when the application begins to stop. */
  readonly stopping: AbortSignal;
  /** How long something that is closing may still wait for its calls. */
  drainTimeLeft(): number;
}

/** One export of a service, from `open` to `close`. */
export class Service implements ServiceView {
  readonly id: ServiceId;
  readonly contract: Contract;
  readonly settings: ServiceSettings;

  readonly #app: ServiceHost;
  readonly #implementation: object;
  readonly #levels: readonly Level[];
  /** True for Dunnart's own services, which take no filters, features or rules and are never announced. */
  readonly #internal: boolean;
  readonly #running = new RunningCalls();
  readonly #limits = new Map<string, MethodLimits>();
  readonly #withdrawals: (() => void)[] = [];
  #listings: { record: ProviderRecord; served: ServedProtocol }[] = [];
  #announcement: Announcement | undefined;
  #rules: ServiceRules | undefined;
  #token: string | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    app: ServiceHost,
    contract: Contract,
    implementation: object,
    levels: readonly Level[],
    internal = false,
  ) {
    this.#app = app;
    this.contract = contract;
    this.#implementation = implementation;
    this.#levels = levels;
    this.#internal = internal;
    this.settings = merge(levels);
    this.id = serviceId(contract.name, this.settings.group, this.settings.version);
  }

  get online(): boolean {
    return this.#announcement?.online ?? false;
  }

  get records(): ProviderRecord[] {
    return this.#listings.map(({ record }) => this.#withRules(record));
  }

  /** The levels of one method, or of the service as a whole, with live rules on top. */
  levels(method?: string): Level[] {
    const javaName = this.contract.methods.get(method ?? "")?.javaName;
    const rules: Parameters = Object.assign({}, ...this.#listings.map(({ record }) => this.#rules?.overrides(record)));
    return [...ruleLevels(rules, javaName, "provider"), ...methodLevels(this.#levels, method), ...this.#levels];
  }

  /** Starts serving. It is not announced until `setOnline`. */
  async open(): Promise<void> {
    const app = this.#app;
    const { scope, token, protocolIds, registryIds } = this.settings;
    if (/[*,]/.test(this.id.group + this.id.version)) {
      throw new TypeError(`${this.id.key} cannot be exported as a pattern`);
    }
    this.#token = tokenOf(token);
    if (isTokenMissing(token, this.#levels)) {
      app.log.warn("A service is open because its token is empty or unset: give it one, or set token to false", {
        service: this.id.key,
      });
    }
    const planned = scope === "local" ? [] : pickByIds(app.servers.protocols, "protocolIds", protocolIds);
    const registries = pickByIds(app.registries, "registryIds", registryIds)
      .filter(({ settings }) => settings.register !== false && this.settings.register !== false && !this.#internal);
    const parameters = {
      ...Object.assign({}, ...app.features.map((feature) => feature.parameters)),
      ...applicationParameters(app.application),
      ...serviceParameters(this.contract, this.#levels, this.#token),
    };

    for (const served of planned) {
      if (served.declared && !served.server) await app.servers.open(served);
      const address = await advertise(app, served, registries);
      if (!address) continue;
      const tls = address.tls && { "ssl-enabled": "true" };
      const record = { service: this.id, address, parameters: { ...served.parameters, ...tls, ...parameters } };
      this.#listings.push({ record, served });
    }
    const features = this.#internal || scope === "local" ? [] : app.features;
    for (const feature of features) this.#rules ??= await feature.serviceRules?.(this.id, () => this.#rulesChanged());

    this.#applyLimits();
    for (const { table, gate } of planned) this.#offer(table, parameters, gate);
    if (scope !== "remote" && !this.#internal) this.#offer(app.local, parameters);
    const announced = this.#listings.filter(({ served }) => served.settings.register !== false);
    this.#announcement = new Announcement(registries, () => announced.map(({ record }) => this.#withRules(record)));
    if (!this.#internal) app.services.add(this);
    for (const feature of features) await feature.exported?.(this.id, [...this.contract.methods.values()]);
  }

  async setOnline(online: boolean): Promise<void> {
    await this.#announcement?.set(online && !this.#closing && !this.#app.stopping.aborted);
  }

  /** Resolves when no call is running. */
  idle(): Promise<void> {
    return this.#running.tally.idle();
  }

  /** Unregisters, lets consumers hear of it, stops taking calls, and waits for those that are running. */
  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async #close(): Promise<void> {
    const { log, services } = this.#app;
    const allowed = this.#app.drainTimeLeft();
    const began = now();
    const followed = this.#announcement?.followed;
    await within(
      allowed,
      this.setOnline(false).catch((error) => log.warn("Cannot unregister", { service: this.id.key, error })),
    );
    if (followed) await this.#untilQuiet(began + allowed * QUIET_SHARE);
    for (const withdraw of this.#withdrawals.splice(0)) withdraw();
    services.delete(this);
    await within(began + allowed - now(), this.idle());
    for (const call of this.#running.streams) call.cancel(new RpcError("unavailable", `${this.id.key} was unexported`));
    await this.#rules?.close();
  }

  /** Waits until calls have stopped coming, but not past `latest`. */
  async #untilQuiet(latest: number): Promise<void> {
    let seen = 0;
    while (seen < this.#running.begun && now() + QUIET < latest) {
      seen = this.#running.begun;
      await sleep(QUIET);
    }
  }

  #withRules(record: ProviderRecord): ProviderRecord {
    const overrides = this.#rules?.overrides(record);
    return overrides ? { ...record, parameters: { ...record.parameters, ...overrides } } : record;
  }

  #rulesChanged(): void {
    this.#applyLimits();
    if (!this.online) return;
    this.setOnline(true).catch((error) =>
      this.#app.log.warn("Cannot update a record", { service: this.id.key, error })
    );
  }

  #applyLimits(): void {
    // A rate set for the whole service is shared by the methods that have none of their own.
    const shared = rateLimit(merge(this.levels()));
    for (const name of [ECHO.name, ...this.contract.methods.keys()]) {
      const levels = this.levels(name);
      const settings = merge<ProviderMethodOptions>(levels);
      const setsRate = levels.find(({ values = {} }: { values?: ProviderMethodOptions }) =>
        (values.tps ?? values.tpsInterval) !== undefined
      );
      const limits = this.#limits.get(name) ?? new MethodLimits(`${this.id.key}.${name}`, this.#app.servers.crowding);
      limits.rate = setsRate?.level === "method" ? rateLimit(settings) : shared;
      limits.executes.limit = settings.executes || Infinity;
      this.#limits.set(name, limits);
    }
  }

  #offer(table: ServiceTable, parameters: Parameters, threads?: Gate): void {
    const { log, authenticator, extensions, servers: { loop } } = this.#app;
    const { id: service } = this;
    const features = this.#internal ? [] : this.#app.features;
    const admission = { token: this.#token, authenticator, log, running: this.#running, threads, loop };
    const filters = this.#internal ? [] : selectFilters(extensions.filters, "provider", this.#levels);
    const { redactErrors = false } = this.settings;
    const options = { filters, log, redactErrors, argsArePrivate: filters.length === 0 && !authenticator.call };
    const methods = new Map<string, ExportedMethod & { active: boolean }>();
    for (const descriptor of [...this.contract.methods.values(), ECHO]) {
      const handler = handlerStage(descriptor, this.#implementation, options);
      const stage = admissionStage({ ...admission, limits: this.#limits.get(descriptor.name)! }, handler);
      const site = { side: "provider", service, method: descriptor, generic: false } as const;
      const invoke = intercepted(features, site, (call) => attempt(stage, call));
      methods.set(descriptor.name, { service, descriptor, active: true, invoke });
    }
    const remove = table.add({ id: service, methods, parameters, token: this.#token, internal: this.#internal });
    this.#withdrawals.push(() => {
      remove();
      for (const method of methods.values()) method.active = false;
    });
  }
}
