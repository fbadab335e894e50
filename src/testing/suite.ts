import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";

/** One test of a contract, for any runner. */
export interface ContractCase {
  /** What it holds the adapter to. That of a skipped case ends with the reason. */
  readonly name: string;
  /** Why it does not apply, if it does not. */
  readonly skip: string | undefined;
  /** Runs it, and closes what it opened. Rejects if the adapter breaks the contract. Allow it two minutes. */
  readonly run: () => Promise<void>;
}

/** What every suite takes. */
export interface SuiteOptions {
  /** What the adapter cannot do, each with the reason: a case's name, or an ability that several cases need. */
  readonly skip?: Readonly<Record<string, string>>;
}

export interface Case<Rig> {
  readonly name: string;
  /** The ability without which it is skipped. */
  readonly needs?: string;
  readonly run: (rig: Rig) => Promise<void>;
}

export function cases<Rig>(byName: Record<string, Case<Rig>["run"]>, needs?: string): Case<Rig>[] {
  return Object.entries(byName).map(([name, run]) => ({ name, needs, run }));
}

/** Takes what must be done when a case ends. */
export type Defer = (cleanUp: () => unknown) => void;

/** Runs every clean-up, last first, and fails with the first error. Node 20 has no `await using`. */
async function withCleanUp(body: (defer: Defer) => Promise<void>): Promise<void> {
  const steps: (() => unknown)[] = [];
  const errors: unknown[] = [];
  steps.push(() => body((cleanUp) => steps.push(cleanUp)));
  while (steps.length > 0) {
    try {
      await steps.pop()!();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

/** Gives each case a rig of its own. A skip that names nothing, or gives no reason, is refused. */
export function suite<Rig>(
  all: readonly Case<Rig>[],
  { skip = {} }: SuiteOptions,
  createRig: (defer: Defer) => Rig | Promise<Rig>,
): ContractCase[] {
  const known = new Set(all.flatMap(({ name, needs }) => needs ? [needs, name] : [name]));
  for (const [key, reason] of Object.entries(skip)) {
    if (!known.has(key)) {
      throw new TypeError(`Cannot skip ${quote(key)}, which the suite lacks; ${suggest(key, known)}`);
    }
    if (typeof reason !== "string" || !reason.trim()) throw new TypeError(`Give the reason for skipping ${quote(key)}`);
  }
  return all.map(({ name, needs, run }) => {
    const reason = skip[name] ?? (needs && skip[needs]);
    return {
      name: reason ? `${name} (skipped: ${reason})` : name,
      skip: reason,
      run: () => withCleanUp(async (defer) => await run(await createRig(defer))),
    };
  });
}
