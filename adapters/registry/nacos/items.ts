import { createHash } from "node:crypto";
import { backoff, now, quote, sleep } from "../../util.ts";
import { parseMapping } from "../../java/discovery/instance.ts";
import type { Watcher } from "../../platform/backend/session.ts";
import { type Api, isRefusal, Refusal } from "./api.ts";
import type { ItemName } from "./names.ts";
import type { Body } from "./payload.ts";
import { Watches } from "./watches.ts";

/** Error codes of a query. */
const NOT_FOUND = 300, BEING_WRITTEN = 400;
/** As `casMd5`, it means that the item must not exist. */
const ABSENT = "0";
/** How often a request is tried while other writers get in its way. */
const ATTEMPTS = 10;
/** The ms for which a writer waits to read what it wrote. */
const SETTLING = 1500;

function md5Of(text: string | undefined): string {
  return text === undefined ? "" : createHash("md5").update(text).digest("hex");
}

function itemKey({ group, dataId }: ItemName | Body): string {
  return `${group}/${dataId}`;
}

function pause(attempt: number): Promise<void> {
  return sleep(backoff(attempt, 20, 300));
}

/** Nacos's config items, over one connection. */
export class Items {
  readonly watches: Watches<ItemName> = new Watches((name) => this.#listen(name, undefined, false));
  readonly #api: Api;
  readonly #tenant: string;

  constructor(api: Api, tenant: string) {
    this.#api = api;
    this.#tenant = tenant;
  }

  async read(name: ItemName, watcher?: Watcher): Promise<string | undefined> {
    if (!watcher) return await this.#query(name);
    this.watches.add(itemKey(name), watcher, name);
    await this.watches.unsubscribed(itemKey(name));
    for (let attempt = 0;; attempt++) {
      const text = await this.#query(name);
      const { changedConfigs } = await this.#listen(name, text, true);
      const isStale = Array.isArray(changedConfigs) && changedConfigs.length > 0;
      if (!isStale || attempt === ATTEMPTS) return text;
      await pause(attempt);
    }
  }

  /** The push says only which item has changed. */
  pushed(body: Body): void {
    this.watches.notify(itemKey(body));
  }

  /** Nacos cannot store blank text, so that removes the item, as undefined does. */
  async write(name: ItemName, given: string | undefined): Promise<void> {
    const content = given?.trim() ? given : undefined;
    if (content === undefined) await this.#call("ConfigRemoveRequest", name, {}, "remove");
    else await this.#call("ConfigPublishRequest", name, { content }, "write");
    // Nacos answers before readers can see the change. If another writer has come since, it is never seen.
    const giveUpAt = now() + SETTLING;
    for (let attempt = 0; await this.#query(name) !== content && now() < giveUpAt; attempt++) await pause(attempt);
  }

  /** Writes an item that like providers share, unless it is there. The watcher learns if it is tidied away. */
  async keep(name: ItemName, text: string, watcher: Watcher): Promise<void> {
    if (await this.read(name, watcher) === undefined) await this.write(name, text);
  }

  /** Adds to a comma-separated list by compare-and-set. r-nacos does not compare, so the watcher hears of a loss. */
  async addToList(name: ItemName, entry: string, watcher: Watcher): Promise<void> {
    let refusal: Refusal | undefined;
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const text = await this.read(name, watcher);
      const entries = parseMapping(text);
      if (entries.includes(entry)) return;
      try {
        const body = { content: [...entries, entry].join(), casMd5: md5Of(text) || ABSENT };
        await this.#call("ConfigPublishRequest", name, body, "write");
        refusal = undefined;
      } catch (error) {
        if (!(error instanceof Refusal) || error.isForbidden) throw error;
        refusal = error;
      }
      await pause(attempt);
    }
    if (refusal) throw refusal;
  }

  async #query(name: ItemName): Promise<string | undefined> {
    for (let attempt = 0;; attempt++) {
      try {
        const { content } = await this.#call("ConfigQueryRequest", name, {}, "read");
        return typeof content === "string" ? content : undefined;
      } catch (error) {
        if (isRefusal(error, NOT_FOUND)) return undefined;
        if (!isRefusal(error, BEING_WRITTEN) || attempt === ATTEMPTS) throw error;
        await pause(attempt);
      }
    }
  }

  #listen(name: ItemName, known: string | undefined, listen: boolean): Promise<Body> {
    const configListenContexts = [{ ...name, tenant: this.#tenant, md5: md5Of(known) }];
    return this.#call("ConfigBatchListenRequest", name, { listen, configListenContexts }, "watch");
  }

  #call(type: string, name: ItemName, body: Body, verb: string): Promise<Body> {
    const what = `${verb} the item ${quote(name.dataId)} of the group ${quote(name.group)}`;
    return this.#api.call(type, { ...name, tenant: this.#tenant, ...body }, what);
  }
}
