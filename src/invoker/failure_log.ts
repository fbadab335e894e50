import type { LogFields, Logger } from "../util/logger.ts";
import { stackOf } from "../util/stack.ts";
import { randomHex } from "../util/text.ts";
import { now } from "../util/time.ts";

/** In each period of this many ms, only so many failures of one kind are logged, and so many in all. */
const PERIOD = 10_000, MOST_OF_A_KIND = 5, MOST_IN_ALL = 100;

interface Kind {
  logged: number;
  skipped: number;
  /** The id in its latest line. */
  id: string;
}

interface Failure extends LogFields {
  readonly service: string;
  readonly method: string;
  readonly error: unknown;
}

/** The place that made an error. Its message would not do to tell kinds apart, since that often quotes an argument. */
function placeOf(error: unknown): string {
  try {
    const { name, stack } = error as Error;
    return `${name}${/\n\s+at .*/.exec(stack ?? "")?.[0]}`.slice(0, 500);
  } catch {
    return "";
  }
}

/** Logs what providers' code throws, with its stack and causes, at a rate that no caller can raise. */
export class FailureLog {
  static readonly #byLogger = new WeakMap<Logger, FailureLog>();

  readonly #log: Logger;
  #kinds = new Map<string, Kind>();
  /** The kinds of the period before, whose skipped failures the next line of that kind counts. */
  #earlier = new Map<string, Kind>();
  #periodEnd = -Infinity;
  #logged = 0;
  #latestId = "";

  private constructor(log: Logger) {
    this.#log = log;
  }

  /** All the services of an application share one, so that the bound holds for the whole log. */
  static of(log: Logger): FailureLog {
    if (!FailureLog.#byLogger.has(log)) FailureLog.#byLogger.set(log, new FailureLog(log));
    return FailureLog.#byLogger.get(log)!;
  }

  /** Gives the id of the line that tells of this failure: its own or, past the bound, that of the latest like it. */
  report(level: "warn" | "error", message: string, failure: Failure): string {
    if (now() >= this.#periodEnd) this.#beginPeriod();
    const key = `${failure.service}.${failure.method} ${message} ${placeOf(failure.error)}`;
    const kind = this.#kinds.get(key) ?? { logged: 0, skipped: 0, id: this.#latestId };
    // Repeats get only half of the lines, so that a flood of them cannot hide a new kind.
    const room = kind.logged === 0 ? MOST_IN_ALL : MOST_IN_ALL / 2;
    if (kind.logged >= MOST_OF_A_KIND || this.#logged >= room) {
      kind.skipped++;
      this.#log.debug(message, { ...failure, errorId: kind.id });
      return kind.id;
    }
    const skipped = kind.logged === 0 && this.#earlier.get(key)?.skipped;
    this.#kinds.set(key, kind);
    this.#logged++;
    kind.logged++;
    const errorId = this.#latestId = kind.id = randomHex(6);
    this.#log[level](message, { ...failure, errorId, ...skipped && { skipped }, stack: stackOf(failure.error) });
    return errorId;
  }

  #beginPeriod(): void {
    this.#earlier = this.#kinds;
    this.#kinds = new Map();
    this.#logged = 0;
    this.#periodEnd = now() + PERIOD;
  }
}
