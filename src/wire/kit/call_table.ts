/** The least number of removals between renewals. */
const RENEW_AFTER = 256;

/**
 * Calls in flight, by id. V8 links each outgrown table of a Map to the next, so once one of them is old, every call
 * that passes through a long-lived Map survives until a full collection. Renewing the Map breaks that chain.
 */
export class CallTable<Entry> {
  /** For reading and adding. Keep no hold of it across `delete`, except to iterate. */
  entries: Map<number, Entry> = new Map();
  #removals = 0;

  delete(id: number): boolean {
    const deleted = this.entries.delete(id);
    if (++this.#removals >= RENEW_AFTER + 8 * this.entries.size) {
      this.entries = new Map(this.entries);
      this.#removals = 0;
    }
    return deleted;
  }
}
