import { DEFAULTS } from "../config/defaults.ts";
import type { Call, Stage } from "../invoker/call.ts";
import { attempt } from "../invoker/filters.ts";
import { Gate, LONGEST_QUEUE } from "../invoker/gate.ts";
import type { Invocation } from "../invoker/invocation.ts";
import { formatAddress } from "../ports/address.ts";
import type { EndpointView } from "../ports/host.ts";
import type { Channel, ChannelState } from "../ports/protocol.ts";
import type { ProviderRecord } from "../ports/registry.ts";
import type { RpcError } from "../service/error.ts";
import { returnsStream } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { Breaker, BreakerState } from "./breaker.ts";

/** The share that the newest call has in a moving average. */
const SMOOTHING = 0.1;

/** A reference's hold on the connections to one provider. */
export interface Lease {
  readonly channels: readonly Channel[];
  readonly streams: boolean;
  /** Resolves when the connections that nobody else holds have finished their calls and closed. */
  release(): Promise<void>;
}

function wholeNumber(text: string | undefined, fallback: number): number {
  return /^-?\d{1,15}$/.test(text ?? "") ? Math.max(0, Number(text)) : fallback;
}

/** One provider of one reference: its connections, its health and its statistics. */
export class ProviderEndpoint implements EndpointView {
  readonly url: string;
  readonly lease: Lease;
  readonly breaker: Breaker;
  /** The record as listed, before rules. */
  listed: ProviderRecord;
  provider: ProviderRecord;
  weight = 0;
  active = 0;
  latency = 0;
  failureRate = 0;

  readonly #token: string | undefined;
  #invokers: Stage[] = [];
  #turn = 0;
  #gates: Map<string, Gate> | undefined;
  #fullWeight = 0;
  #startedAt = 0;
  #warmup = 0;

  constructor(record: ProviderRecord, lease: Lease, breaker: Breaker, token: string | undefined) {
    this.url = formatAddress(record.address);
    this.listed = this.provider = record;
    this.lease = lease;
    this.breaker = breaker;
    this.#token = token;
    this.update(record);
  }

  get connection(): ChannelState {
    const { channels } = this.lease;
    return channels.some(({ state }) => state === "up") ? "up" : channels[0].state;
  }

  get breakerState(): BreakerState {
    return this.breaker.state;
  }

  /** Takes the record with rules applied. */
  update(provider: ProviderRecord): void {
    const { weight, timestamp, warmup } = provider.parameters;
    this.provider = provider;
    this.#fullWeight = wholeNumber(weight, DEFAULTS.provider.weight);
    this.#startedAt = wholeNumber(timestamp, 0);
    this.#warmup = wholeNumber(warmup, DEFAULTS.provider.warmup);
    this.#invokers = this.lease.channels.map((channel) => channel.refer(provider));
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

  invoke(invocation: Invocation): Promise<unknown> {
    const call = invocation as Call;
    if (call.actives === 0) return this.#send(call);
    const { name } = call.method;
    const gates = this.#gates ??= new Map();
    const gate = gates.get(name) ?? new Gate(0, LONGEST_QUEUE, () => `${this.url} has all its actives in use`);
    gate.limit = call.actives;
    // A generic caller can bring any number of names.
    if (gates.size > 1024) gates.forEach((other, key) => other.active || gates.delete(key));
    gates.set(name, gate);
    return attempt(() => gate.run(call, () => this.#send(call)), call);
  }

  #send(call: Call): Promise<unknown> {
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
    const token = this.#token ?? this.provider.parameters.token;
    if (token) call.attachments.token = token;
    const probe = this.breaker.begin();
    const startedAt = now();
    this.active++;
    return this.#invoker()(call).then((value) => {
      call.sending = false;
      if (token) delete call.attachments.token;
      if (returnsStream(call.method.kind)) call.onFinish(() => this.active--);
      else this.active--;
      this.#measure(startedAt, 0);
      this.breaker.succeeded();
      return value;
    }, (error: RpcError) => {
      call.sending = false;
      // The next attempt may go to a provider that must not see it.
      if (token) delete call.attachments.token;
      this.active--;
      this.#judge(error, probe, startedAt);
      throw error;
    });
  }

  #invoker(): Stage {
    const invokers = this.#invokers;
    for (let left = invokers.length; left > 0 && invokers.length > 1; left--) {
      this.#turn = (this.#turn + 1) % invokers.length;
      if (this.lease.channels[this.#turn].state !== "down") break;
    }
    return invokers[this.#turn];
  }

  #judge({ code }: RpcError, probe: boolean, startedAt: number): void {
    if (code === "timeout" || code === "unavailable" || code === "internal") {
      this.#measure(startedAt, 1);
      this.breaker.failed(probe);
    } else if (code === "application" || code === "invalid_argument") {
      this.#measure(startedAt, 0);
      this.breaker.succeeded();
    } else {
      if (code === "limit_exceeded") this.failureRate += (1 - this.failureRate) * SMOOTHING;
      this.breaker.abandoned(probe);
    }
  }

  #measure(startedAt: number, failure: 0 | 1): void {
    const elapsed = now() - startedAt;
    this.failureRate += (failure - this.failureRate) * SMOOTHING;
    // Failing quickly must not make a provider look fast.
    if (failure && elapsed < this.latency) return;
    this.latency = this.latency === 0 ? elapsed : this.latency + (elapsed - this.latency) * SMOOTHING;
  }
}
