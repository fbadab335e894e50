/** The most missing providers that one list remembers. */
const MAX_MISSING = 1000;

/** Remembers a missing provider under its key. At the limit, the one that has been missing longest is forgotten. */
export function rememberMissing<Entry>(missing: Map<string, Entry>, key: string, entry: Entry): void {
  missing.set(key, entry);
  if (missing.size > MAX_MISSING) missing.delete(missing.keys().next().value!);
}
