import { refusal, RpcError } from "../../service/error.ts";
import { type Deferred, deferred } from "../../util/deferred.ts";
import { now } from "../../util/time.ts";

/** A consumer looks at its connection this often. A provider, which has many, needs far less. */
const CONSUMER_TICK = 200, PROVIDER_TICK = 5000;
/** A tick this late means that our own event loop was held, so what the peer sent may not have been read yet. */
const LATE = 50;
/** A quiet connection is pinged this often, which keeps proxies and NATs from dropping it. The consumer goes first. */
const CONSUMER_KEEPALIVE = 10_000, PROVIDER_KEEPALIVE = 15_000;
/** A ping that is unanswered for this long, and two round trips, makes the peer silent. */
const PING_ALLOWANCE = 350;
/** With no tick for this long the process was frozen, and the peer may have dropped the connection meanwhile. */
const FROZEN = 1000;
/** The peer is dead after this many heartbeats of silence. */
const FATAL_HEARTBEATS = 3;
/** Nonces stay small integers. */
const LAST_NONCE = 2 ** 30 - 1;

/**
 * `alive`: fit for calls. `unverified`: this process was frozen, and has not had a ping answered since. `silent`: a
 * ping is overdue, because the peer is cut off or only busy.
 */
export type Health = "alive" | "unverified" | "silent";

/** Which end of a connection this is. */
export type Side = "consumer" | "provider";

interface LivenessOptions {
  readonly side: Side;
  readonly heartbeat: number;
  /** How often a quiet peer is pinged, if not as usual. `Infinity` means that there is no connection to keep or lose. */
  readonly keepalive?: number;
  /** Sends a ping. Its answer goes to `answered`, with the same nonce. */
  ping(nonce: number): void;
  /** Drops the connection. */
  dead(error: RpcError): void;
}

/** Judges one connection by the time since its peer was last heard. Only pings are used to find out, never calls. */
export class Liveness {
  /** What is known of the peer. */
  health: Health = "alive";
  /** Told of each change of `health`. */
  onChange: (() => void) | undefined;

  readonly #options: LivenessOptions;
  readonly #interval: number;
  readonly #keepalive: number;
  readonly #timer: ReturnType<typeof setInterval>;
  // Flags, which the next tick turns into times: that spares the hot path a clock reading.
  #heard = false;
  #expecting = false;
  #wasExpecting = false;
  #heardAt = now();
  #tickedAt = this.#heardAt;
  /** By the wall clock, which unlike `now()` goes on while a machine is suspended. */
  #tickedOn = Date.now();
  /** When the first ping since the peer was last heard went out. */
  #unansweredSince = Infinity;
  #pingedAt = -Infinity;
  #nonce = 0;
  #roundTrip: number | undefined;
  /** Each waits for the answer to its own ping, or to a later one. */
  readonly #probes = new Map<number, Deferred<void>>();
  /** The ping whose answer ends `unverified`. */
  #verifying = 0;
  #stopped: RpcError | undefined;

  /** Starts a timer, which `stop` ends. */
  constructor(options: LivenessOptions) {
    const isConsumer = options.side === "consumer";
    this.#options = options;
    this.#interval = Math.min(isConsumer ? CONSUMER_TICK : PROVIDER_TICK, options.heartbeat / 2);
    this.#keepalive = options.keepalive ??
      Math.min(isConsumer ? CONSUMER_KEEPALIVE : PROVIDER_KEEPALIVE, options.heartbeat / 2);
    this.#timer = setInterval(() => this.#tick(), this.#interval);
  }

  /** Something has come from the peer. */
  heard(): void {
    this.#heard = true;
    this.#expecting = this.#wasExpecting = false;
    if (this.health === "silent") this.#become(this.#verifying ? "unverified" : "alive");
  }

  /** A call has been written. That proves nothing, so a ping follows unless the peer is heard soon. */
  expectAnswer(): void {
    this.#expecting = true;
  }

  /** The answer to a ping has come. */
  answered(nonce: number): void {
    if (!(nonce > 0 && nonce <= this.#nonce)) return;
    if (nonce === this.#nonce) this.noteRoundTrip(now() - this.#pingedAt);
    for (const [own, probe] of this.#probes) {
      if (own > nonce) break;
      this.#probes.delete(own);
      probe.resolve();
    }
    if (nonce >= this.#verifying) this.#verifying = 0;
    if (!this.#verifying) this.#become("alive");
  }

  /** A distant peer gets longer to answer. The quickest trip counts, since a slow one may be a busy peer's. */
  noteRoundTrip(duration: number): void {
    this.#roundTrip = Math.min(duration, this.#roundTrip ?? Infinity);
  }

  /** Whether a call may be trusted to the connection now. If not, `onChange` will tell when to ask again. */
  isFit(): boolean {
    const date = Date.now();
    if (date - this.#tickedOn > FROZEN && this.#keepalive !== Infinity) this.#thawed(date);
    return this.health === "alive";
  }

  /** Pings the peer. Resolves at its answer, and rejects with an `RpcError` if the connection ends first. */
  probe(): Promise<void> {
    if (this.#stopped) return Promise.reject(this.#stopped);
    // A peer that has not answered one ping will not answer two.
    const waiting = this.health === "silent" && [...this.#probes.values()].at(-1);
    if (waiting) return waiting.promise;
    const probe = deferred();
    this.#probes.set(this.#ping(now()), probe);
    return probe.promise;
  }

  /** The connection has ended. */
  stop(cause: RpcError): void {
    clearInterval(this.#timer);
    this.onChange = undefined;
    this.#stopped = refusal("unavailable", cause.message, cause);
    for (const probe of this.#probes.values()) probe.reject(this.#stopped);
    this.#probes.clear();
  }

  #tick(): void {
    const { side, heartbeat, dead } = this.#options;
    const time = now();
    // All that arrived by this time has been read.
    const readUpTo = time - this.#tickedAt > this.#interval + LATE ? this.#tickedAt : time;
    this.#tickedAt = time;
    this.#absorbHeard(time);
    if (side === "consumer") {
      this.isFit();
      this.#tickedOn = Date.now();
    }
    const unanswered = readUpTo - this.#unansweredSince;
    if (unanswered >= heartbeat && readUpTo - this.#heardAt >= FATAL_HEARTBEATS * heartbeat) {
      const message = `the peer missed its heartbeats for ${FATAL_HEARTBEATS * heartbeat} ms`;
      return dead(new RpcError("unavailable", message));
    }
    if (this.#needsPing(time)) this.#ping(time);
    this.#wasExpecting = this.#expecting;
    if (side === "consumer" && unanswered >= PING_ALLOWANCE + 2 * (this.#roundTrip ?? 0)) this.#become("silent");
  }

  #needsPing(time: number): boolean {
    const sincePing = time - this.#pingedAt;
    if (this.#unansweredSince !== Infinity) return sincePing >= this.#keepalive;
    // A peer that is behind in writing may skip an answer.
    const answerIsOwed = (this.#verifying > 0 || this.#probes.size > 0) && sincePing >= FROZEN;
    const handshakeWasSlow = this.#nonce === 0 && (this.#roundTrip ?? 0) > LATE;
    return this.#wasExpecting || handshakeWasSlow || answerIsOwed || time - this.#heardAt >= this.#keepalive;
  }

  #absorbHeard(time: number): void {
    if (!this.#heard) return;
    this.#heard = false;
    this.#heardAt = time;
    this.#unansweredSince = Infinity;
  }

  #ping(time: number): number {
    this.#absorbHeard(time);
    this.#unansweredSince = Math.min(this.#unansweredSince, time);
    this.#pingedAt = time;
    this.#options.ping(this.#nonce = this.#nonce % LAST_NONCE + 1);
    return this.#nonce;
  }

  #thawed(date: number): void {
    this.#tickedOn = date;
    this.#verifying = this.#ping(now());
    if (this.health === "alive") this.#become("unverified");
  }

  #become(health: Health): void {
    if (health === this.health) return;
    this.health = health;
    this.onChange?.();
  }
}
