import type { Call } from "../invoker/call.ts";
import { RpcError, type RpcErrorCode } from "../service/error.ts";
import { now } from "../util/time.ts";
import { TokenBucket } from "../util/token_bucket.ts";
import { ProviderEndpoint } from "./endpoint.ts";

/** How a provider refuses a call that does not fit its contract. */
const MISMATCHES: ReadonlySet<RpcErrorCode> = new Set(["not_found", "invalid_argument", "serialization"]);
/** Searches for a provider that may not exist: how many can be saved up, and how many more each ms brings. */
const SEARCH_BURST = 5, SEARCHES_PER_MS = 1 / 1000;
/** A search that found nobody stands for this many ms for each provider that it asked, and for at least a second. */
const STANDS_PER_PROVIDER = 100, STANDS_AT_LEAST = 1000;
const MAX_COMPLAINTS = 64, MAX_COMPLAINT_LENGTH = 1000;

/** What is known of one way to refuse arguments. */
interface Complaint {
  /** Who has made it, each with its `generation` at the time. */
  madeBy: WeakMap<ProviderEndpoint, number>;
  /** Until then, those who have made it are not asked again. */
  standsUntil: number;
  /** `paid` once a search for another provider has been charged for, and `repaid` once that has found one. */
  search: "none" | "paid" | "repaid";
}

type Accepts = (endpoint: ProviderEndpoint) => boolean;

export function isMismatch(error: unknown): error is RpcError {
  return error instanceof RpcError && error.neverRan && MISMATCHES.has(error.code);
}

/**
 * Takes a call that one provider's contract refuses to a provider whose contract may differ, as in a rolling deploy.
 * Providers that have refused in the same words are taken to have the same contract, so arguments that all refuse cost
 * one round of the providers, and then one attempt each.
 */
export class Redirector {
  readonly #choose: (call: Call, accepts: Accepts) => ProviderEndpoint | undefined;
  readonly #complaints = new Map<string, Complaint>();
  readonly #searches = new TokenBucket(SEARCH_BURST, SEARCHES_PER_MS);

  /** `choose` gives the balancer's choice among the routed providers that `accepts` leaves. */
  constructor(choose: (call: Call, accepts: Accepts) => ProviderEndpoint | undefined) {
    this.#choose = choose;
  }

  /** See `StrategyContext.redirect`. */
  async redirect(call: Call, tried: ProviderEndpoint[], firstError: unknown): Promise<unknown> {
    const last = tried.length - 1;
    const asked = new Set<string>();
    const heard: Complaint[] = [];
    let error = firstError;
    let reported = firstError;
    while (isMismatch(error) && tried[last] instanceof ProviderEndpoint) {
      const endpoint = tried[last];
      asked.add(endpoint.id);
      if (error.code === "not_found") endpoint.refused(call.method);
      else {
        // That the arguments are wrong says more than that someone lacks the method.
        if (heard.length === 0) reported = error;
        const complaint = this.#note(endpoint, error);
        if (!heard.includes(complaint)) heard.push(complaint);
      }
      const next = call.cancelled ? undefined : this.#next(call, asked, heard);
      if (!next) throw reported;
      tried[last] = next;
      try {
        const result = await next.invoke(call);
        this.#foundOne(heard);
        return result;
      } catch (failure) {
        error = failure;
        if ((failure as RpcError).code === "application") this.#foundOne(heard);
      }
    }
    throw error;
  }

  #note(endpoint: ProviderEndpoint, { message }: RpcError): Complaint {
    const words = message.slice(0, MAX_COMPLAINT_LENGTH);
    const complaint = this.#complaints.get(words) ?? { madeBy: new WeakMap(), standsUntil: 0, search: "none" };
    // The map is kept in order of use, so that a flood of new complaints drops only those that are rare.
    this.#complaints.delete(words);
    if (this.#complaints.size >= MAX_COMPLAINTS) this.#complaints.delete(this.#complaints.keys().next().value!);
    this.#complaints.set(words, complaint);
    complaint.madeBy.set(endpoint, endpoint.generation);
    return complaint;
  }

  #next(call: Call, asked: ReadonlySet<string>, heard: readonly Complaint[]): ProviderEndpoint | undefined {
    const mayHaveMethod: Accepts = (endpoint) =>
      endpoint instanceof ProviderEndpoint && !asked.has(endpoint.id) && endpoint.connection !== "down" &&
      !endpoint.offer.hasRefused(call.method);
    if (heard.length === 0) return this.#choose(call, mayHaveMethod);
    const [complaint] = heard;
    const mayDiffer: Accepts = (endpoint) =>
      mayHaveMethod(endpoint) && heard.every(({ madeBy }) => madeBy.get(endpoint) !== endpoint.generation);
    const next = this.#choose(call, mayDiffer);
    if (next) {
      if (complaint.search === "none" && !this.#payFor(complaint)) return;
      const stands = Math.max(STANDS_AT_LEAST, asked.size * STANDS_PER_PROVIDER);
      complaint.standsUntil = Math.max(complaint.standsUntil, now() + stands);
      return next;
    }
    if (now() < complaint.standsUntil) return;
    // Contracts can differ behind the same words, so everybody is asked again from time to time.
    const again = this.#choose(call, mayHaveMethod);
    if (!again || !this.#payFor(complaint)) return;
    complaint.madeBy = new WeakMap();
    complaint.standsUntil = now() + STANDS_AT_LEAST;
    return again;
  }

  #payFor(complaint: Complaint): boolean {
    const paid = this.#searches.take();
    if (paid) complaint.search = "paid";
    return paid;
  }

  #foundOne([complaint]: readonly Complaint[]): void {
    if (complaint?.search !== "paid") return;
    complaint.search = "repaid";
    this.#searches.add(1);
  }
}
