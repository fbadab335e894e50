import type { Logger } from "../util/logger.ts";
import type { ConfigCenter } from "../ports/centers.ts";
import type { Subscription } from "../ports/registry.ts";
import { ignore } from "../util/deferred.ts";
import { messageOf } from "../util/text.ts";
import { parseRule, type RuleKind, type Rules } from "./rules.ts";

/** The config centre's group that holds the rules. */
export const RULE_GROUP = "dubbo";
const REMARKS_LOGGED = 10;

/** One user's hold on a rule. */
export interface LiveRule<Kind extends RuleKind> {
  /** The last good rule, or undefined if there is none. */
  readonly current: Rules[Kind] | undefined;
  /** Resolves once the rule has been read. */
  readonly ready: Promise<unknown>;
  close(): Promise<void>;
}

interface Watch {
  text?: string;
  rule?: unknown;
  readonly listeners: Set<() => void>;
  subscription?: Promise<Subscription>;
}

/** The rules that an application uses: one watch and one parse for each key, however many references share it. */
export class RuleStore {
  readonly #center: ConfigCenter;
  readonly #log: Logger;
  readonly #watches = new Map<string, Watch>();

  constructor(center: ConfigCenter, log: Logger) {
    this.#center = center;
    this.#log = log;
  }

  /** `changed` is called whenever `current` changes, which may be before `ready`. */
  hold<Kind extends RuleKind>(subject: string, kind: Kind, changed: () => void): LiveRule<Kind> {
    const key = `${subject}.${kind}`;
    const watch: Watch = this.#watches.get(key) ?? { listeners: new Set() };
    const listener = () => changed();
    this.#watches.set(key, watch);
    watch.subscription ??= this.#center.watch(RULE_GROUP, key, (text) => this.#receive(watch, subject, kind, text))
      .catch((error) => {
        this.#forget(key, watch);
        throw error;
      });
    watch.listeners.add(listener);
    return {
      get current() {
        return watch.rule as Rules[Kind] | undefined;
      },
      ready: watch.subscription,
      close: async () => {
        if (watch.listeners.delete(listener) && !watch.listeners.size) await this.#release(key, watch);
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#watches].map(([key, watch]) => this.#release(key, watch)));
  }

  #forget(key: string, watch: Watch): void {
    if (this.#watches.get(key) === watch) this.#watches.delete(key);
  }

  async #release(key: string, watch: Watch): Promise<void> {
    this.#forget(key, watch);
    watch.listeners.clear();
    await watch.subscription?.then((subscription) => subscription.close()).catch(ignore);
  }

  #receive(watch: Watch, subject: string, kind: RuleKind, text: string | undefined): void {
    // Tools that cannot delete a key, and ZooKeeper's parent nodes, leave it blank.
    if (!text?.trim()) text = undefined;
    if (text === watch.text) return;
    watch.text = text;
    const key = `${subject}.${kind}`;
    try {
      const parsed = text === undefined ? undefined : parseRule(kind, subject, text);
      const remarks = parsed ? [...parsed.doubts, ...parsed.notes].slice(0, REMARKS_LOGGED) : [];
      if (remarks.length) this.#log.warn("A rule may not do what was meant", { key, remarks });
      watch.rule = parsed?.rule;
    } catch (error) {
      this.#log.warn("Refused a bad rule; the last good one stays", { key, problem: messageOf(error) });
      return;
    }
    this.#log.info(text === undefined ? "Lifted a rule" : "Applied a rule", { key });
    for (const listener of [...watch.listeners]) {
      try {
        listener();
      } catch (error) {
        this.#log.warn("Cannot apply a rule", { key, error });
      }
    }
  }
}

/** Waits until all have been read, and lets go of all if one cannot be. */
export async function whenRead(rules: readonly LiveRule<RuleKind>[]): Promise<void> {
  try {
    await Promise.all(rules.map(({ ready }) => ready));
  } catch (error) {
    await closeAll(rules);
    throw error;
  }
}

export async function closeAll(rules: readonly LiveRule<RuleKind>[]): Promise<void> {
  await Promise.all(rules.map((rule) => rule.close()));
}
