/** A JSON file that the processes of one machine share. It is read by polling, and replaced whole under a lock. */
import { mkdir, readFile, rename, rmdir, stat, writeFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { BackendOptions } from "@dunnart/rpc";
import type { BackendHost, BackendSettings, Subscription } from "@dunnart/rpc/adapter";

const VERSION = 1;
const POLL_INTERVAL = 50;
/** A lock this old, in ms, was left by a process that died. */
const STALE_LOCK = 10_000;

/** Keys are JSON arrays, so any text can be part of one. */
export interface Contents {
  providers: Record<string, { expiresAt: number; record: object }>;
  texts: Record<string, string>;
  definitions: Record<string, object>;
}

export type Edit = (contents: Contents) => void;

export class SharedFile {
  /** As last read. An outage leaves it as it was. */
  contents: Contents = { providers: {}, texts: {}, definitions: {} };
  /** When that was, in ms since the epoch. */
  readAt = 0;
  /** Told when the file comes into reach or goes out of it. */
  onReachable: (reachable: boolean) => void = () => {};

  readonly #path: string;
  readonly #host: BackendHost;
  readonly #watchers = new Set<() => void>();
  /** Edits that an outage has put off, by what they are about. */
  readonly #postponed = new Map<string, Edit>();
  readonly #closed = new AbortController();
  #polling: Promise<void> | undefined;
  /** Reads and writes take turns, so that an old read cannot replace a newer one. */
  #turn: Promise<unknown> = Promise.resolve();
  #reachable = true;

  private constructor(path: string, host: BackendHost) {
    this.#path = path;
    this.#host = host;
  }

  /** Makes the file if there is none. Its folder must exist. */
  static async open({ label, check }: BackendSettings<BackendOptions>, host: BackendHost): Promise<SharedFile> {
    const file = new SharedFile(fileURLToPath(label), host);
    await file.update(() => {}).catch((cause) => {
      if (check !== false) throw new Error(`Cannot use ${label}: ${cause.message}`, { cause });
    });
    file.#polling = file.#poll();
    return file;
  }

  read(): Promise<Contents> {
    return this.#inTurn(async () => parse(await readFile(this.#path, "utf8")));
  }

  /** Rejects during an outage. */
  update(edit: Edit): Promise<Contents> {
    return this.#inTurn(() =>
      withLock(`${this.#path}.lock`, async () => {
        const contents = await readFile(this.#path, "utf8").then(parse, (error) => {
          if (error.code !== "ENOENT") throw error;
          return { providers: {}, texts: {}, definitions: {} };
        });
        edit(contents);
        // Records may hold tokens.
        await writeFile(`${this.#path}.new`, JSON.stringify({ ...contents, version: VERSION }), { mode: 0o600 });
        await rename(`${this.#path}.new`, this.#path);
        return contents;
      })
    );
  }

  /** During an outage it resolves, and the edit is made afterwards, unless a later one has the same `subject`. */
  async updateEventually(subject: string, edit: Edit): Promise<void> {
    this.#postponed.set(subject, edit);
    await this.#catchUp();
  }

  /** Calls `watcher` before it resolves, and then after each read. */
  async watch(watcher: () => void): Promise<Subscription> {
    await this.#catchUp();
    watcher();
    this.#watchers.add(watcher);
    return { close: () => void this.#watchers.delete(watcher) };
  }

  async close(): Promise<void> {
    this.#watchers.clear();
    this.#closed.abort();
    await this.#polling;
    await this.#turn;
  }

  async #poll(): Promise<void> {
    const { signal } = this.#closed;
    while (await sleep(POLL_INTERVAL, true, { signal }).catch(() => false)) await this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    const due = [...this.#postponed];
    try {
      await (due.length > 0 ? this.update((contents) => due.forEach(([, edit]) => edit(contents))) : this.read());
    } catch {
      // It has been reported, and the next poll tries again.
      return;
    }
    for (const [subject, edit] of due) if (this.#postponed.get(subject) === edit) this.#postponed.delete(subject);
    for (const watcher of this.#watchers) watcher();
  }

  #inTurn(work: () => Promise<Contents>): Promise<Contents> {
    const done = this.#turn.then(async () => {
      const began = Date.now();
      this.contents = await work();
      this.readAt = began;
      return this.contents;
    });
    this.#turn = done.then(() => this.#report(true), (error) => this.#report(false, error));
    return done;
  }

  #report(reachable: boolean, error?: unknown): void {
    if (reachable === this.#reachable) return;
    this.#reachable = reachable;
    if (!reachable) this.#host.log.warn("Cannot use the shared file", { path: this.#path, error });
    this.onReachable(reachable);
  }
}

function parse(text: string): Contents {
  let stored;
  try {
    stored = JSON.parse(text);
  } catch {
    // The parser's own error would quote the text.
    throw new Error("it is not JSON");
  }
  if (stored?.version !== VERSION) throw new Error(`it does not have format version ${VERSION}`);
  return { providers: {}, texts: {}, definitions: {}, ...stored };
}

/** Making a folder is atomic: only one process succeeds. */
async function withLock<T>(lock: string, work: () => Promise<T>): Promise<T> {
  while (!await mkdir(lock).then(() => true, (error) => error.code === "EEXIST" ? false : Promise.reject(error))) {
    const isStale = await stat(lock).then(({ mtimeMs }) => Date.now() - mtimeMs > STALE_LOCK, () => false);
    await (isStale ? rmdir(lock).catch((error) => error.code === "ENOENT" || Promise.reject(error)) : sleep(5));
  }
  try {
    return await work();
  } finally {
    await rmdir(lock);
  }
}
