import { setImmediate } from "node:timers";
import { loadBalancers } from "../../src/cluster/balancers.ts";
import { Directory } from "../../src/cluster/directory.ts";
import { ProviderEndpoint } from "../../src/cluster/endpoint.ts";
import { clusterStage } from "../../src/cluster/stage.ts";
import { clusters } from "../../src/cluster/strategies.ts";
import { DEFAULTS } from "../../src/config/defaults.ts";
import { Call } from "../../src/invoker/call.ts";
import { OutgoingCalls } from "../../src/invoker/outgoing.ts";
import { parseAddress } from "../../src/ports/address.ts";
import { refusal, RpcError } from "../../src/service/error.ts";
import { untypedMethod } from "../../src/service/method.ts";
import { TokenBucket } from "../../src/util/token_bucket.ts";
import { recordingLogger, seededRandom, SERVICE } from "./support.ts";

/** Replaces the clock and the timers until disposed. */
class FakeClock {
  time = 1;
  /** Latest first. */
  #timers = [];
  #real = { setTimeout, clearTimeout };

  constructor() {
    performance.now = () => this.time;
    globalThis.setTimeout = (work, ms = 0, ...args) => {
      const timer = { at: this.time + ms, work: () => work(...args) };
      this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
      return timer;
    };
    globalThis.clearTimeout = (timer) => void (timer && (timer.work = undefined));
  }

  get pending() {
    return this.#timers.filter(({ work }) => work).length;
  }

  async advance(ms) {
    const end = this.time + ms;
    await new Promise(setImmediate);
    while (this.#timers.at(-1)?.at <= end) {
      const { at, work } = this.#timers.pop();
      if (!work) continue;
      this.time = Math.max(this.time, at);
      work();
      // Longer than any chain of promises in a call, and far quicker than a turn of the event loop.
      for (let i = 0; i < 16; i++) await null;
    }
    this.time = end;
    await new Promise(setImmediate);
  }

  [Symbol.dispose]() {
    delete performance.now;
    Object.assign(globalThis, this.#real);
  }
}

export const thrown = () => new RpcError("application", "thrown");

/** A provider and the connection to it. `behave` gives a call's response time in ms, its error, or both. */
class SimulatedProvider {
  state = "up";
  /** It hears nothing, pings included, though its connection seems up. */
  silent = false;
  behave = (_call) => ({});
  /** The time, method and arguments of each call that was sent to it. */
  received = [];
  pings = 0;

  constructor(index) {
    this.index = index;
  }

  connect = () => Promise.resolve();

  probe() {
    this.pings++;
    return new Promise((resolve, reject) =>
      this.silent ? setTimeout(reject, 3000, refusal("unavailable", "no pong")) : setTimeout(resolve, 1)
    );
  }

  refer = () => (call) =>
    new Promise((resolve, reject) => {
      this.received.push({ at: performance.now(), method: call.method.name, args: call.args });
      if (call.method.kind === "oneway") return resolve(undefined);
      call.onCancel(reject);
      if (this.silent) return;
      const { error, ms = error ? 0.5 : 1 + 4 * Math.random() } = this.behave(call) ?? {};
      setTimeout(() => {
        call.offCancel(reject);
        error ? reject(error) : resolve(this.index);
      }, ms);
    });

  receivedBetween(from, to = Infinity) {
    return this.received.filter(({ at }) => at >= from && at < to).length;
  }
}

/**
 * The real cluster layer of one reference at default settings, over simulated providers, on a fake clock and with seeded
 * randomness. A method whose name begins with `read` is idempotent, and `notify` is one-way.
 */
export class Simulation {
  clock = new FakeClock();
  events = [];
  directory;
  providers;
  #random;
  #settings;
  #stages = new Map();
  #outgoing = new OutgoingCalls();
  #budget = new TokenBucket(1000, 10 / 1000, 100);
  #closed = new AbortController();
  #calls = 0;

  constructor({ size = 3, seed = 1, parameters = (_index) => ({}), circuitBreaker = {}, ...settings } = {}) {
    this.#random = seededRandom(seed * 7919);
    this.#settings = { ...DEFAULTS.consumer, ...settings };
    const options = { ...DEFAULTS.consumer.circuitBreaker, ...circuitBreaker };
    this.directory = new Directory(false, options.lastResort);
    this.providers = Array.from({ length: size }, (_, index) => new SimulatedProvider(index));
    this.directory.addSource({}, undefined).all = this.providers.map((provider, index) => {
      const address = parseAddress(`tcp://10.0.${index >> 8}.${index & 255}:20880`);
      const lease = { channels: [provider], streams: true, release: () => Promise.resolve() };
      return new ProviderEndpoint({ service: SERVICE, address, parameters: parameters(index) }, lease, {
        circuitBreaker: options,
        peers: this.directory,
        tokenFor: () => undefined,
        reports: {
          breaker: (state) => this.events.push({ index, state }),
          outlier: (change) => this.events.push({ index, ...change }),
        },
      });
    });
  }

  get now() {
    return this.clock.time;
  }

  /** How many attempts all the providers have been sent. */
  get attempts() {
    return this.providers.reduce((sum, { received }) => sum + received.length, 0);
  }

  get ejections() {
    return this.events.filter(({ ejected }) => ejected);
  }

  /** Resolves to the index of the provider that answered, or to the error's code. */
  call(name, args) {
    const method = untypedMethod(name, name === "notify" ? "oneway" : "unary");
    const call = new Call(SERVICE, method, args);
    call.expiresAt = this.now + this.#settings.timeout;
    this.#budget.add(0.2);
    return this.#outgoing.guard(call, this.#stageFor(method)).catch((error) => error.code ?? Promise.reject(error));
  }

  /** Makes calls at a steady rate. Gives their outcomes, which are complete once a timeout has passed. */
  async run(seconds, { rate = 200, method = (_i) => "write", args = (i) => [i] } = {}) {
    const outcomes = [];
    let left = seconds * rate;
    const next = () => {
      const i = this.#calls++;
      this.call(method(i), args(i)).then((outcome) => outcomes.push(outcome));
      if (--left > 0) setTimeout(next, 1000 / rate);
    };
    next();
    await this.clock.advance(seconds * 1000);
    return outcomes;
  }

  /** The same, waiting for the last outcome. */
  async finish(seconds, options) {
    const outcomes = await this.run(seconds, options);
    await this.clock.advance(this.#settings.timeout + 10);
    return outcomes;
  }

  async close() {
    this.#closed.abort();
    await this.#outgoing.end("streams", "closed");
    await this.directory.close();
  }

  #stageFor(method) {
    if (!this.#stages.has(method.name)) {
      const settings = { ...this.#settings, idempotent: method.name.startsWith("read") };
      const parts = {
        directory: this.directory,
        budget: this.#budget,
        log: recordingLogger(),
        closed: this.#closed.signal,
        noProvider: () => refusal("no_provider", "nobody"),
      };
      const policies = { cluster: clusters[settings.cluster], balancer: loadBalancers[settings.loadbalance] };
      this.#stages.set(method.name, clusterStage(parts, method, settings, settings.route ?? ((all) => all), policies));
    }
    return this.#stages.get(method.name);
  }

  [Symbol.dispose]() {
    this.clock[Symbol.dispose]();
    this.#random[Symbol.dispose]();
  }
}

export function failures(outcomes) {
  return outcomes.filter((outcome) => typeof outcome === "string").length;
}
