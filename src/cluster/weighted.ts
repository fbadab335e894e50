/** Up to this many items, a scan is quicker than a table. */
const SCAN_LIMIT = 8;

/** Vose's alias tables. Slot `i` holds `i` with probability `keep[i]`, and otherwise `alias[i]`. */
const tables = new WeakMap<object, { keep: number[]; alias: number[] }>();

function totalWeight(items: readonly { weight: number }[]): number {
  let total = 0;
  for (const item of items) total += item.weight;
  return total;
}

function aliasTable(items: readonly { weight: number }[]): { keep: number[]; alias: number[] } {
  const total = totalWeight(items);
  const keep = items.map((item) => total ? item.weight * items.length / total : 1);
  const alias = items.map((_, i) => i);
  const light = alias.filter((i) => keep[i] < 1);
  const heavy = alias.filter((i) => keep[i] >= 1);
  while (light.length && heavy.length) {
    const slot = light.pop()!;
    const donor = heavy.pop()!;
    alias[slot] = donor;
    keep[donor] += keep[slot] - 1;
    (keep[donor] < 1 ? light : heavy).push(donor);
  }
  return { keep, alias };
}

/**
 * One item at random, in proportion to its weight, or evenly if every weight is 0. It takes constant time because it
 * remembers the array: pass a new one when weights change.
 */
export function pickWeighted<T extends { weight: number }>(items: readonly T[]): T {
  const spot = Math.random() * items.length;
  const slot = Math.floor(spot);
  if (items.length <= SCAN_LIMIT) {
    let rest = spot / items.length * totalWeight(items);
    for (const item of items) if ((rest -= item.weight) < 0) return item;
    return items[slot];
  }
  let table = tables.get(items);
  if (!table) tables.set(items, table = aliasTable(items));
  return items[spot - slot < table.keep[slot] ? slot : table.alias[slot]];
}
