import { refusal, type RpcError } from "../service/error.ts";
import { type Linked, LinkedList } from "../util/linked_list.ts";
import { now } from "../util/time.ts";
import { type Call, DEADLINE_ERROR } from "./call.ts";
import type { ServiceTime } from "./service_time.ts";

/** The length of a queue that the user did not limit. */
export const LONGEST_QUEUE = 65536;

/** The least time between two forecasts of the whole line. */
const FORECAST_EVERY = 50;
/** An overload is over once no call has been shed for this long. */
const OVERLOAD_MEMORY = 1000;

/**
 * How much of its spare time a call may spend waiting: by the forecast, and in fact when its turn comes. A burst gets
 * all of it, and the benefit of the doubt. In a lasting overload some calls must go anyway, so the rest get a margin.
 */
const IN_A_BURST = { forecast: 1.25, actual: 1 };
const IN_OVERLOAD = { forecast: 0.5, actual: 0.75 };
/** A call may always wait this share of its timeout. Otherwise a method that was once slow would never be timed again. */
const LEAST_SPARE = 0.1;

interface Waiter extends Linked<Waiter> {
  readonly call: Call;
  /** Without it the call is never shed. */
  readonly serviceTime: ServiceTime | undefined;
  /** The time that its caller allowed in all. */
  readonly allowed: number;
  admit(): void;
  refuse(error: RpcError): void;
}

/** Calls that wait for one resource, first come first served. Those that would miss their deadline are shed early. */
export class WaitingLine {
  /** How many calls have been shed. */
  shed = 0;

  readonly #waiters = new LinkedList<Waiter>();
  readonly #reason: () => string;
  #formedAt = 0;
  #forecastAt = 0;
  #overloadedUntil = 0;
  /** The timeout of the calls that the overload defeats. Calls with much more time are not in trouble. */
  #overloadedFor = 0;

  /** `reason` says what the calls wait for, and how to get more of it. */
  constructor(reason: () => string) {
    this.#reason = reason;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** Throws, as never run, if the line is at its longest. */
  checkRoom(): void {
    if (this.size >= LONGEST_QUEUE) throw refusal("limit_exceeded", `${LONGEST_QUEUE} calls wait: ${this.#reason()}`);
  }

  /** Resolves when the call's turn has come. Rejects, as never run, if it is shed or cancelled first. */
  join(call: Call, serviceTime: ServiceTime | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      if (call.cancelled) return reject(call.cancelled);
      const time = now();
      const cancelled = ({ code, message }: RpcError): void =>
        waiter.refuse(refusal(code, `${message}, while it waited: ${this.#reason()}`));
      const leave = (): void => {
        this.#waiters.delete(waiter);
        call.offCancel(cancelled);
      };
      const waiter: Waiter = {
        previous: undefined,
        next: undefined,
        call,
        serviceTime,
        allowed: call.allowed || call.expiresAt - time,
        admit: () => (leave(), resolve()),
        refuse: (error) => (leave(), reject(error)),
      };
      if (this.#waiters.size === 0) this.#formedAt = time;
      this.#waiters.add(waiter);
      call.onCancel(cancelled);
    });
  }

  /** Admits calls while a gate has room, counting each as active there. */
  fill(gate: { active: number; readonly limit: number }, time: number): void {
    while (gate.active < gate.limit) {
      const waiter = this.next(time);
      if (!waiter) return;
      gate.active++;
      waiter.admit();
    }
    this.forecast(time, gate.limit);
  }

  /** The first call that can still finish in time, for the owner to `admit`. Those ahead of it are shed. */
  next(time: number): Waiter | undefined {
    for (let waiter; (waiter = this.#waiters.first);) {
      // A busy event loop may not have fired the timer yet.
      if (waiter.call.expiresAt <= time) {
        this.#noteMiss(waiter, time);
        waiter.call.expire();
        // A call that has finished takes no cancellation.
        if (this.#waiters.has(waiter)) this.#shed(waiter, time);
      } else if (this.#isTooLate(waiter, time, 0, "actual")) this.#shed(waiter, time);
      else return waiter;
    }
  }

  /** Sheds the calls whose turn will come too late, given that `width` calls are served at once. */
  forecast(time: number, width: number): void {
    if (time - this.#forecastAt < FORECAST_EVERY) return;
    this.#forecastAt = time;
    let wait = 0;
    for (const waiter of this.#waiters.members()) {
      if (this.#isTooLate(waiter, time, wait, "forecast")) this.#shed(waiter, time);
      // Only what was measured on this line counts: the last one may have had slower calls.
      else wait += (waiter.serviceTime?.typicalSince(this.#formedAt) ?? 0) / width;
    }
  }

  #isTooLate(waiter: Waiter, time: number, wait: number, basis: "forecast" | "actual"): boolean {
    const { call, serviceTime, allowed } = waiter;
    if (!serviceTime || call.expiresAt === Infinity) return false;
    const waited = allowed - (call.expiresAt - time);
    const spare = Math.max(allowed - Math.max(serviceTime.typical(time), DEADLINE_ERROR), LEAST_SPARE * allowed);
    const shares = this.#isOverloaded(time) && allowed <= 2 * this.#overloadedFor ? IN_OVERLOAD : IN_A_BURST;
    return waited + wait > shares[basis] * spare;
  }

  #isOverloaded(time: number): boolean {
    return time < this.#overloadedUntil;
  }

  #shed(waiter: Waiter, time: number): void {
    const { service, method } = waiter.call;
    this.shed++;
    this.#noteMiss(waiter, time);
    waiter.refuse(
      refusal("limit_exceeded", `${service.key}.${method.name} would not finish in time: ${this.#reason()}`),
    );
  }

  /** A line that has stood for longer than a call's whole timeout is no burst. */
  #noteMiss({ allowed }: Waiter, time: number): void {
    const wasOverloaded = this.#isOverloaded(time);
    const hasStoodLong = time - this.#formedAt > allowed;
    if (!hasStoodLong && !wasOverloaded) return;
    if (hasStoodLong) this.#overloadedFor = Math.max(allowed, wasOverloaded ? this.#overloadedFor : 0);
    // Calls with much less time miss even in a short line, so they do not show that the overload goes on.
    if (2 * allowed >= this.#overloadedFor) this.#overloadedUntil = time + OVERLOAD_MEMORY;
  }
}
