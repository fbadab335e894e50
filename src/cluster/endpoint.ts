import { DEFAULTS } from "../config/defaults.ts";
import type { CircuitBreakerOptions } from "../config/options.ts";
import type { Call, Stage } from "../invoker/call.ts";
import { attempt } from "../invoker/filters.ts";
import { Gate } from "../invoker/gate.ts";
import type { Invocation } from "../invoker/invocation.ts";
import { callOf } from "../invoker/variant.ts";
import { LONGEST_QUEUE } from "../invoker/waiting_line.ts";
import { formatAddress } from "../ports/address.ts";
import type { EndpointView } from "../ports/host.ts";
import type { Channel, ChannelState } from "../ports/protocol.ts";
import type { ProviderRecord } from "../ports/registry.ts";
import type { RpcError } from "../service/error.ts";
import { type MethodDescriptor, returnsStream } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { BreakerState } from "./breaker.ts";
import { Health, type HealthReports, type Peers } from "./health.ts";
import { Offer } from "./offer.ts";

/** Pings that are asked for within this many ms of each other are one. */
const PING_SHARED_FOR = 50;
/** A generic caller can bring any number of method names. */
const MAX_IDLE_GATES = 1024;

/** A reference's hold on the connections to one provider. */
export interface Lease {
  readonly channels: readonly Channel[];
  readonly streams: boolean;
  readonly callbacks?: boolean;
  /** Resolves when the connections that nobody else holds have finished their calls and closed. */
  release(): Promise<void>;
}

/** Goes on from a failed attempt. */
type Recover = (call: Invocation, endpoint: ProviderEndpoint, error: unknown) => Promise<unknown>;

interface EndpointOptions {
  readonly circuitBreaker: Required<CircuitBreakerOptions>;
  readonly peers: Peers;
  readonly reports: HealthReports;
  /** The token to send to the provider of this record. */
  tokenFor(provider: ProviderRecord): string | undefined;
}

function wholeNumber(text: string | undefined, fallback: number): number {
  return /^-?\d{1,15}$/.test(text ?? "") ? Math.max(0, Number(text)) : fallback;
}

/** One provider of one reference: its connections, its health and the methods that it has. */
export class ProviderEndpoint implements EndpointView {
  readonly url: string;
  /** The same for one provider in every registry that lists it. */
  readonly id: string;
  readonly lease: Lease;
  readonly health: Health;
  readonly offer: Offer = new Offer();
  /** The record as listed, before rules. */
  listed: ProviderRecord;
  provider: ProviderRecord;
  weight = 0;
  active = 0;
  /** The calls in flight, without the streams that are open. */
  unanswered = 0;
  /** Rises whenever another process, with another contract, may have taken the address. */
  generation = 0;

  readonly #options: EndpointOptions;
  #token: string | undefined;
  #stages: Stage[] = [];
  #turn = 0;
  #gates: Map<string, Gate> | undefined;
  #fullWeight = 0;
  #startedAt = 0;
  #warmup = 0;
  #lastPing: { readonly sentAt: number; readonly answered: Promise<void> } | undefined;

  constructor(record: ProviderRecord, lease: Lease, options: EndpointOptions) {
    this.url = formatAddress(record.address);
    this.id = `${this.url} ${record.service.key}`;
    this.listed = this.provider = record;
    this.lease = lease;
    this.health = new Health(options.circuitBreaker, options.peers, options.reports, () => this.ping());
    this.#options = options;
    this.update(record);
  }

  get avoided(): boolean {
    return this.health.avoided;
  }

  get latency(): number {
    return this.health.latency;
  }

  get failureRate(): number {
    return this.health.failureRate;
  }

  get connection(): ChannelState {
    const { channels } = this.lease;
    return channels.some(({ state }) => state === "up") ? "up" : channels[0].state;
  }

  get breakerState(): BreakerState {
    return this.health.breaker.state;
  }

  get ejected(): boolean {
    return this.health.outlier.ejected;
  }

  /** When `refresh` next has something to do. */
  get refreshAt(): number {
    return Math.min(this.health.refreshAt, this.offer.expiresAt);
  }

  /** See `Health.refresh`. */
  refresh(time: number): boolean {
    if (time >= this.offer.expiresAt) this.offer.forgetRefusals();
    return this.health.refresh(time);
  }

  /** One of its connections came up or was lost. */
  connectionChanged(): void {
    this.generation++;
    this.offer.forgetRefusals();
    this.#options.peers.invalidate();
  }

  /** Its record says that it is a new process. */
  restarted(): void {
    this.health.reset();
    this.connectionChanged();
  }

  /** It answered that it has no such method. */
  refused(method: MethodDescriptor): void {
    if (this.offer.refused(method, now())) this.#options.peers.invalidate();
  }

  /** Takes the record with rules applied. */
  update(provider: ProviderRecord): void {
    const { weight, timestamp, warmup } = provider.parameters;
    this.provider = provider;
    this.#fullWeight = wholeNumber(weight, DEFAULTS.provider.weight);
    this.#startedAt = wholeNumber(timestamp, 0);
    this.#warmup = wholeNumber(warmup, DEFAULTS.provider.warmup);
    this.#token = this.#options.tokenFor(provider);
    this.offer.update(provider);
    this.#stages = this.lease.channels.map((channel) => channel.refer(provider));
  }

  /** Sets `weight` for this time of day, as Dubbo does. Tells whether it is still rising. */
  weigh(date: number): boolean {
    const full = this.#fullWeight;
    const uptime = date - this.#startedAt;
    const warming = full > 0 && this.#warmup > 0 && uptime < this.#warmup;
    this.weight = warming ? Math.max(1, Math.floor(uptime * full / this.#warmup)) : full;
    return warming;
  }

  async connect(): Promise<void> {
    await Promise.all(this.lease.channels.map((channel) => channel.connect()));
  }

  /** Resolves if the provider answers. No handler runs. */
  ping(): Promise<void> {
    const sentAt = now();
    if (!this.#lastPing || sentAt - this.#lastPing.sentAt >= PING_SHARED_FOR) {
      const { channels } = this.lease;
      const channel = channels.find(({ state }) => state === "up") ?? channels[0];
      this.#lastPing = { sentAt, answered: channel.probe?.() ?? channel.connect() };
    }
    return this.#lastPing.answered;
  }

  release(): Promise<void> {
    this.health.breaker.stop();
    return this.lease.release();
  }

  invoke(invocation: Invocation): Promise<unknown> {
    const call = callOf(invocation);
    if (call.actives === 0) return this.#send(call);
    const { name } = call.method;
    const gates = this.#gates ??= new Map();
    const gate = gates.get(name) ?? new Gate(0, LONGEST_QUEUE, () => `${this.url} has all its actives in use`);
    gate.limit = call.actives;
    if (gates.size > MAX_IDLE_GATES) gates.forEach((other, key) => other.active || gates.delete(key));
    gates.set(name, gate);
    return attempt(() => gate.run(call, () => this.#send(call)), call);
  }

  /** Like `invoke(call).catch(...)`, but spares the usual call a promise. */
  invokeOr(invocation: Invocation, recover: Recover): Promise<unknown> {
    const call = callOf(invocation);
    const isUsual = call === invocation && call.actives === 0 && !call.cancelled && !call.sending;
    return isUsual ? this.#send(call, recover) : this.invoke(call).catch((error) => recover(invocation, this, error));
  }

  #send(call: Call, recover?: Recover): Promise<unknown> {
    if (call.cancelled) return Promise.reject(call.cancelled);
    if (call.sending) {
      // A filter or strategy has another attempt under way, whose token this provider must not see.
      return call.branch((copy) => {
        delete copy.sent?.token;
        return this.#send(copy);
      });
    }
    call.sending = true;
    call.endpoint = this;
    const token = this.#token;
    if (token) call.attachments.token = token;
    const trial = this.health.breaker.begin();
    const sentAt = now();
    const method = this.health.sending(call, sentAt);
    this.active++;
    this.unanswered++;
    return this.#nextStage()(call).then((value) => {
      this.#settled(call, token);
      if (returnsStream(call.method.kind)) call.onFinish(() => this.active--);
      else this.active--;
      this.health.succeeded(call, method, trial, sentAt);
      return value;
    }, (error: RpcError) => {
      this.#settled(call, token);
      this.active--;
      this.health.failed(call, method, error, trial, sentAt);
      if (!recover) throw error;
      return recover(call, this, error);
    });
  }

  #settled(call: Call, token: string | undefined): void {
    call.sending = false;
    this.unanswered--;
    // The next attempt may go to a provider that must not see the token.
    if (token) delete call.attachments.token;
  }

  /** Takes the connections in turn, passing over those that are down. */
  #nextStage(): Stage {
    const stages = this.#stages;
    for (let left = stages.length; left > 0 && stages.length > 1; left--) {
      this.#turn = (this.#turn + 1) % stages.length;
      if (this.lease.channels[this.#turn].state !== "down") break;
    }
    return stages[this.#turn];
  }
}
