// Deadlines that count the time spent in sockets, without synchronised clocks. Each reply shows the provider's clock,
// and each request says what that clock read when it left. So the provider keeps nothing about its callers, and it does
// not matter on which connection, or through which proxy, a request comes.
import { refusal } from "../../../src/adapter.ts";
import { now } from "../../util.ts";
import * as H from "./headers.ts";

/** A correction of this many ms may have cost a call: the provider took it for older than it was. */
const LARGE_CORRECTION = 100;

function parseReading(header: string | undefined): { id: string; time: number } | undefined {
  const match = header && /^(\w{1,32}) (\d{1,15})$/.exec(header);
  return match ? { id: match[1], time: Number(match[2]) } : undefined;
}

export interface Timing {
  /** The time that the caller allows in all, or 0. */
  readonly allowed: number;
  readonly expiresAt: number;
  /** How long the request was on its way, if it tells. */
  readonly age: number | undefined;
}

/** The provider's side. */
export class ServerClock {
  /** Keeps a reading from being applied to another process behind the same address. */
  readonly #id = crypto.getRandomValues(new Uint32Array(2)).reduce((id, part) => id + part.toString(36), "");

  reading(): string {
    return `${this.#id} ${Math.ceil(now())}`;
  }

  timingOf(headers: H.HeaderMap, time: number): Timing {
    const timeout = headers.get(H.TIMEOUT_HEADER);
    if (timeout !== undefined && !/^\d{1,15}$/.test(timeout)) {
      throw refusal("invalid_argument", `${H.TIMEOUT_HEADER} must be a whole number of ms`);
    }
    const sent = parseReading(headers.get(H.CLOCK_HEADER));
    const age = sent?.id === this.#id ? Math.max(0, time - sent.time) : undefined;
    const allowed = Number(timeout ?? 0);
    return { allowed, age, expiresAt: allowed === 0 ? Infinity : time - (age ?? 0) + allowed };
  }
}

/** The consumer's estimate of a provider's clock. It runs behind by the quickest trip that a reply has made. */
export class ClockEstimate {
  /** Counts the times that it was found to be far behind, as after this process was suspended. */
  corrections = 0;
  #id: string | undefined;
  /** The provider's time less ours. */
  #offset = 0;

  /** The headers that give a deadline to a request that leaves at `time`. */
  headersFor(expiresAt: number, time: number): H.HeaderList {
    const headers: H.HeaderList = [];
    if (expiresAt !== Infinity) headers.push([H.TIMEOUT_HEADER, `${Math.max(1, Math.ceil(expiresAt - time))}`]);
    if (this.#id) headers.push([H.CLOCK_HEADER, `${this.#id} ${Math.ceil(time + this.#offset)}`]);
    return headers;
  }

  /** A reply's reading was taken after its request was sent and before it came, which bounds the offset both ways. */
  observe(header: string | undefined, sentAt: number, receivedAt: number): void {
    const reading = parseReading(header);
    if (!reading) return;
    const [least, most] = [reading.time - receivedAt, reading.time - sentAt];
    if (reading.id !== this.#id) this.#offset = least;
    if (least - this.#offset >= LARGE_CORRECTION) this.corrections++;
    this.#id = reading.id;
    this.#offset = Math.min(Math.max(this.#offset, least), most);
  }
}
