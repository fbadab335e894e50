/** The access to files that a registry's cache needs. Both methods reject if the path is not a file that may be used. */
export interface CacheFiles {
  /** Undefined if there is no such file. */
  read(path: string): Promise<string | undefined>;
  /**
   * Replaces the text in one step, in a file that only its owner can read. Processes that update one file take turns,
   * so `edit` is given what the last of them wrote.
   */
  update(path: string, edit: (text: string | undefined) => string): Promise<void>;
}
