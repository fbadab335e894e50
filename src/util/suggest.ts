function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, i) => i);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length];
}

/** The known name that `name` is most likely a typo of. */
export function closest(name: string, known: Iterable<string>, mostEdits?: number): string | undefined {
  const typed = name.slice(0, 100).toLowerCase();
  let best: string | undefined;
  let least = (mostEdits ?? Math.max(2, Math.floor(typed.length / 3))) + 1;
  for (const candidate of known) {
    const distance = editDistance(typed, candidate.toLowerCase());
    if (distance < least) [best, least] = [candidate, distance];
  }
  return best;
}

/** The end of an error about an unknown name: the likely one, or else all of them. */
export function suggest(name: string, known: Iterable<string>): string {
  const all = [...known];
  const likely = closest(name, all);
  return likely ? `did you mean "${likely}"?` : `known: ${all.join(", ") || "none"}`;
}
