import type { Call } from "../invoker/call.ts";
import type { RpcError } from "../service/error.ts";
import { ignore } from "../util/deferred.ts";
import { now } from "../util/time.ts";
import type { Alarm, Alarms } from "./alarms.ts";
import type { ProviderEndpoint } from "./endpoint.ts";
import { worseOf } from "./failure.ts";
import type { MethodStats } from "./method_stats.ts";

/** The parts of a call's time after which its attempt is first looked at, and by which a ping must be answered. */
const FIRST_LOOK = 1 / 3, LAST_LOOK = 1 / 2;

/** What the backed-up attempts of one method share. */
export interface BackupParts {
  readonly alarms: Alarms;
  readonly stats: MethodStats;
  /** Another provider for the call, if there is one and the budget allows. */
  spare(call: Call, tried: readonly ProviderEndpoint[]): ProviderEndpoint | undefined;
}

/**
 * An attempt of an idempotent call. If it is overdue for its method, or its provider does not answer a ping, a backup
 * goes to another provider. The first answer wins, so a provider that is only slow is never given up.
 */
export class BackedAttempt implements Alarm {
  at: number;

  readonly #parts: BackupParts;
  readonly #call: Call;
  readonly #tried: ProviderEndpoint[];
  readonly #sentAt = now();
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;
  #ping: "unsent" | "unanswered" | "answered" = "unsent";
  #running = 0;
  #error: unknown;

  /** The attempt goes to the last of `tried`, and the provider of a backup is added to that. */
  constructor(parts: BackupParts, call: Call, tried: ProviderEndpoint[]) {
    this.#parts = parts;
    this.#call = call;
    this.#tried = tried;
    this.at = this.#timeAt(FIRST_LOOK);
  }

  run(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      this.#send();
      this.#parts.alarms.set(this);
    });
  }

  ring(time: number): void {
    const { typical, overdueAfter } = this.#parts.stats;
    const call = this.#call;
    const backupWouldBeLate = call.expiresAt - time <= typical;
    if (call.cancelled || call.finished || backupWouldBeLate) return;
    const overdue = typical > 0 && time - this.#sentAt > overdueAfter;
    if (overdue || this.#ping === "unanswered") return this.#backUp();
    if (this.#ping === "answered") return;
    this.#ping = "unanswered";
    this.#tried.at(-1)!.ping().then(() => this.#ping = "answered", ignore);
    this.at = time + this.#timeAt(LAST_LOOK) - this.#timeAt(FIRST_LOOK);
    this.#parts.alarms.set(this);
  }

  #timeAt(part: number): number {
    return this.#sentAt + (this.#call.expiresAt - this.#sentAt) * part;
  }

  #backUp(): void {
    let spare: ProviderEndpoint | undefined;
    try {
      spare = this.#parts.spare(this.#call, this.#tried);
    } catch {
      // A user's router or balancer threw. The first attempt may still succeed.
    }
    if (!spare) return;
    this.#tried.push(spare);
    this.#send();
  }

  /** The end of the call cancels whichever attempt is left. */
  #send(): void {
    this.#running++;
    this.#tried[this.#tried.length - 1].invoke(this.#call).then((result) => {
      this.#parts.alarms.clear(this);
      this.#resolve(result);
    }, (error: RpcError) => {
      this.#parts.alarms.clear(this);
      this.#error = worseOf(this.#error, error);
      if (--this.#running === 0 || error.code === "application") this.#reject(this.#error);
    });
  }
}
