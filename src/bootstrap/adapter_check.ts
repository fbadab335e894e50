/** What `use` refuses. Each of these would otherwise be accepted and never run, and a filter may be a guard. */
import type { Filter } from "../invoker/invocation.ts";
import type { Adapter, ExtensionKind } from "../ports/adapter.ts";
import { closest, suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";

const KINDS: ExtensionKind[] = ["loadBalancers", "clusters", "routers", "mergers"];
const KEYS = ["filters", ...KINDS];

function refuse(message: string): never {
  throw new TypeError(message);
}

function checkFilter(filter: Filter, known: readonly Filter[]): void {
  if (!filter?.name || typeof filter.invoke !== "function") refuse("A filter needs a name and invoke()");
  const { side, order, auto } = filter;
  const name = quote(`${filter.name}`);
  if (![undefined, null, "consumer", "provider"].includes(side)) {
    refuse(`Filter ${name} has side ${quote(`${side}`)}: use "provider" or "consumer", or leave it out for both`);
  }
  if (Number.isNaN(Number(order ?? 0))) refuse(`The order of filter ${name} must be a number`);
  if (typeof (auto ?? true) !== "boolean") refuse(`The auto of filter ${name} must be true or false`);
  const sharesSide = (other: Filter): boolean => !side || !other.side || side === other.side;
  if (known.some((other) => other.name === filter.name && sharesSide(other))) {
    refuse(`There is already a filter named ${name}: rename one`);
  }
}

/** An adapter may carry state of its own, so a strange key is refused only if it is a near miss or all there is. */
function checkKeys(adapter: Record<string, unknown>): void {
  const isEmpty = ![...KEYS, "ports"].some((key) => key in adapter);
  if (isEmpty && typeof adapter.invoke === "function") refuse("use() takes adapters: give a filter to .filter()");
  if (typeof adapter.then === "function") refuse("use() takes adapters, not promises: await it first");
  for (const [key, value] of Object.entries(adapter)) {
    const isNearMiss = !KEYS.includes(key) && Object(value) === value && closest(key, KEYS, 2);
    if (isEmpty || isNearMiss) refuse(`An adapter has no ${quote(key)}; ${suggest(key, KEYS)}`);
  }
}

/** `known` are the filters that the application already has. */
export function checkAdapter(adapter: Adapter, known: readonly Filter[]): void {
  if (typeof adapter !== "object" || adapter === null || Array.isArray(adapter)) {
    refuse("use() takes adapters: call the function, as in .use(tcp()) or .use(...allAdapters())");
  }
  checkKeys(adapter as Record<string, unknown>);
  const filters = adapter.filters ?? [];
  if (!Array.isArray(filters)) refuse("An adapter's filters must be an array");
  for (const filter of filters) checkFilter(filter, known);
  for (const kind of KINDS) {
    const table = adapter[kind] ?? {};
    const isTable = typeof table === "object" && !(Symbol.iterator in table);
    if (!isTable || Object.values(table).some((entry) => entry !== undefined && typeof entry !== "function")) {
      refuse(`An adapter's ${kind} must be an object of functions, under the names that select them`);
    }
  }
}
