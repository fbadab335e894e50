/** Tells a provider that unregistered from one whose session ended, by the way in which it left Dubbo's two lists. */
import type { ProviderRecord } from "../../../mod.ts";
import { type MissingProvider, providerKey } from "../../../src/adapter.ts";
import { rememberMissing } from "../../platform/missing.ts";
import type { Change } from "./store.ts";

/** The parameter of a provider that marks its withdrawal. Java's do not, nor do those of Dunnart's first release. */
export const MARKS_WITHDRAWAL = "dunnart.marks-withdrawal";

export interface Departure {
  /** Its instance is still there, and has stopped offering it. */
  readonly isDeliberate?: boolean;
  readonly change?: Change;
  /** The keys of what its instance says that it offers, once it has been asked. */
  offered?: ReadonlySet<string>;
}

interface Evidence {
  /** Whether it would have left a mark that we can read, had it unregistered. */
  readonly wouldMark: boolean;
  /** Whether an operator may have unlisted it. */
  readonly canSuspend?: boolean;
  readonly fromInterface: Departure | undefined;
  readonly fromInstance: Departure | undefined;
}

const keys = new WeakMap<ProviderRecord, string>();

/** `providerKey`, worked out once for each record. */
export function keyOf(record: ProviderRecord): string {
  if (!keys.has(record)) keys.set(record, providerKey(record));
  return keys.get(record)!;
}

/** How providers have left one list, by key. */
export class Departures {
  readonly #byKey = new Map<string, Departure>();

  get(key: string): Departure | undefined {
    return this.#byKey.get(key);
  }

  /** Takes a change of the list, or of a part of it. */
  note(before: readonly ProviderRecord[], after: readonly ProviderRecord[], departure: Departure): void {
    const present = new Set(after.map(keyOf));
    for (const key of present) this.#byKey.delete(key);
    for (const key of before.map(keyOf)) if (!present.has(key)) rememberMissing(this.#byKey, key, departure);
  }
}

/** Java names its release of Dubbo in each record. Ours name none. */
export function isJava({ parameters }: ProviderRecord): boolean {
  return parameters.release !== undefined;
}

/** Why a provider with no mark of withdrawal is not listed. */
export function reasonOf(
  record: ProviderRecord,
  { wouldMark, canSuspend, fromInterface, fromInstance }: Evidence,
): MissingProvider["reason"] | "withdrawn" {
  if (fromInstance?.isDeliberate) return "withdrawn";
  if (wouldMark && (fromInterface || fromInstance)) return "lapsed";
  if (fromInstance?.offered) {
    if (!fromInstance.offered.has(keyOf(record))) return "withdrawn";
    return canSuspend ? "unknown" : "lapsed";
  }
  const [first, second] = [fromInterface?.change, fromInstance?.change];
  if (!first || !second) return "unknown";
  // The end of a session takes both entries in one transaction, while a provider removes them one at a time.
  if (first.id === second.id) return "lapsed";
  // Java keeps each entry in a session of its own, so there two transactions prove nothing.
  return first.isOnly && second.isOnly && !isJava(record) ? "withdrawn" : "unknown";
}
