import type { Level } from "../config/levels.ts";
import type { NameList } from "../config/options.ts";
import { ignore } from "../util/deferred.ts";
import { suggest } from "../util/suggest.ts";
import { quote, splitNames } from "../util/text.ts";
import type { Call, Stage } from "./call.ts";
import type { Filter, Next } from "./invocation.ts";
import { callOf } from "./variant.ts";

/** The filters of one side, outermost first. Each level's `filter` adds names, or leaves out `-name` or all by `-default`. */
export function selectFilters(known: readonly Filter[], side: Filter["side"], levels: readonly Level[]): Filter[] {
  const setting = levels.toReversed().flatMap(({ values = {} }: { values?: { filter?: NameList } }) =>
    splitNames(values.filter)
  );
  const filters = known.filter((filter) => (filter.side ?? side) === side);
  const names = filters.map((filter) => filter.name);
  const chosen = new Set(filters.filter((filter) => filter.auto !== false && !setting.includes("-default")));
  for (const entry of setting) {
    const name = entry.replace(/^-/, "");
    const filter = filters[names.indexOf(name)];
    // It is no error to leave out a filter that is not there, such as one of Java's.
    if (entry.startsWith("-")) chosen.delete(filter);
    else if (filter) chosen.add(filter);
    else if (name !== "default") {
      throw new TypeError(`No ${side} filter is named ${quote(name)} (${suggest(name, names)}): add it with .filter()`);
    }
  }
  return filters.filter((filter) => chosen.has(filter)).sort((a, b) => (a.order ?? 0) - (b.order ?? 0));
}

/** One stage that runs the filters in order, and then `last`. */
export function chainFilters(filters: readonly Filter[], last: Stage<unknown>): Next {
  const link = (stage: Stage<unknown>): Next => (call) => {
    const result = attempt(stage, callOf(call));
    // A filter that drops this promise must not end the process.
    result.catch(ignore);
    return result;
  };
  return filters.reduceRight((next, filter) => link((call) => filter.invoke(call, next)), link(last));
}

/** Runs a stage that may return or throw at once, and gives a promise either way. */
export function attempt(stage: Stage<unknown>, call: Call): Promise<unknown> {
  try {
    return Promise.resolve(stage(call));
  } catch (error) {
    return Promise.reject(error);
  }
}
