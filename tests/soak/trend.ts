/** In a run of five million calls, one byte kept for each is over this. */
export const ALLOWED_GROWTH = 2 * 2 ** 20;

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The median of each fifth of a run. The first is warm-up; it is flat if no later one is far above the second. */
export function trendOf(samples: number[]): { fifths: number[]; flat: boolean } {
  const edge = (i: number) => Math.floor(i * samples.length / 5);
  const fifths = [0, 1, 2, 3, 4].map((i) => median(samples.slice(edge(i), edge(i + 1))));
  return { fifths, flat: Math.max(...fifths.slice(2)) - fifths[1] <= ALLOWED_GROWTH };
}
