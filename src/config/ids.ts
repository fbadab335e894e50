import { suggest } from "../util/suggest.ts";
import { quote, splitNames } from "../util/text.ts";
import type { NameList } from "./options.ts";

/** The items that a setting such as `registryIds` names, or all of them. */
export function pickByIds<T extends { id: string }>(
  items: readonly T[],
  setting: string,
  ids: NameList | undefined,
): T[] {
  if (ids === undefined) return [...items];
  return splitNames(ids).filter((id) => id !== "N/A").map((id) => {
    const item = items.find((candidate) => candidate.id === id);
    if (item) return item;
    throw new TypeError(
      `${setting} names ${quote(id)}, which is not configured; ${suggest(id, items.map(({ id }) => id))}`,
    );
  });
}
