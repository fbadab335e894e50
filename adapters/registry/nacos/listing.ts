import * as z from "zod/mini";
import { deferred, ignore, quote, within } from "../../util.ts";
import { check, parseJson } from "../../java/discovery/json.ts";
import { type Api, isRefusal } from "./api.ts";
import type { Connection } from "./connection.ts";
import type { Body } from "./payload.ts";

const TOO_MANY_MATCHES = 50311;
const LAST_PUSH = "FINISH_FUZZY_WATCH_INIT_NOTIFY";
/** A page brings each item's text with it. */
const PAGE_SIZE = 100;

const SearchPage = z.object({
  pagesAvailable: z.number(),
  pageItems: z.array(z.object({ dataId: z.string(), group: z.string() })),
});
const Matches = z.nullish(z.array(z.object({ groupKey: z.string() })));

interface Scope {
  readonly namespace: string;
  readonly tenant: string;
  /** The time that a whole listing may take, in ms. */
  readonly timeout: number;
}

interface Gathering {
  readonly dataIds: Set<string>;
  readonly whole: Promise<unknown>;
  finish(): void;
}

/** Lists config items: by a fuzzy watch on Nacos 3, which has no search for clients, and by the HTTP search before. */
export class Listing {
  readonly #api: Api;
  readonly #connection: Connection;
  readonly #scope: Scope;
  /** By pattern. */
  readonly #gatherings = new Map<string, Gathering>();

  constructor(api: Api, connection: Connection, scope: Scope) {
    this.#api = api;
    this.#connection = connection;
    this.#scope = scope;
  }

  async dataIds(group: string, prefix = ""): Promise<string[]> {
    const canWatch = this.#connection.abilities?.fuzzyWatch;
    const found = await (canWatch ? this.#byWatch(group, prefix) : this.#bySearch(group, prefix));
    return [...new Set(found)].filter((dataId) => dataId.startsWith(prefix));
  }

  pushed({ groupKeyPattern, contexts, syncType }: Body): void {
    const gathering = this.#gatherings.get(`${groupKeyPattern}`);
    // A key is `dataId+group+namespace`.
    for (const { groupKey } of check(Matches, contexts) ?? []) gathering?.dataIds.add(groupKey.split("+")[0]);
    if (syncType === LAST_PUSH) gathering?.finish();
  }

  /** A server allows 20 patterns among all its clients, so one for the whole group is tried first. */
  async #byWatch(group: string, prefix: string): Promise<Iterable<string>> {
    for (const pattern of new Set(["*", `${prefix}*`])) {
      try {
        return await this.#watchOnce(group, pattern);
      } catch (error) {
        if (!isRefusal(error, TOO_MANY_MATCHES)) throw error;
      }
    }
    throw new Error(
      `The group ${quote(group)} has more items than Nacos will list: raise ` +
        "nacos.config.fuzzy.watch.max.pattern.match.config.count on the server",
    );
  }

  async #watchOnce(group: string, pattern: string): Promise<Iterable<string>> {
    const groupKeyPattern = [this.#scope.namespace, group, pattern].join(">>");
    let gathering = this.#gatherings.get(groupKeyPattern);
    if (!gathering) {
      const { promise, resolve: finish } = deferred();
      gathering = { dataIds: new Set(), whole: this.#gather(group, groupKeyPattern, promise), finish };
      this.#gatherings.set(groupKeyPattern, gathering);
    }
    await gathering.whole;
    return gathering.dataIds;
  }

  /** Keeps a fuzzy watch until the server has pushed all that matches. */
  async #gather(group: string, groupKeyPattern: string, finished: Promise<void>): Promise<void> {
    const what = `list the group ${quote(group)}`;
    const body = { groupKeyPattern, receivedGroupKeys: [], initializing: true };
    const send = (watchType: string) => this.#api.call("ConfigFuzzyWatchRequest", { ...body, watchType }, what);
    // Half, so that the caller hears this reason, and its next try does not join a watch that is stuck.
    const wait = Math.ceil(this.#scope.timeout / 2);
    try {
      await send("WATCH");
      const lost = this.#connection.ended.then((reason) => Promise.reject(reason));
      if (await within(wait, Promise.race([finished, lost]))) return;
      throw new Error(`Cannot ${what}: Nacos did not send the whole list within ${wait} ms`);
    } finally {
      await send("CANCEL_WATCH").catch(ignore);
      this.#gatherings.delete(groupKeyPattern);
    }
  }

  async #bySearch(group: string, prefix: string): Promise<string[]> {
    if (!prefix) return await this.#search(group, "");
    const found = await this.#search(group, `${prefix}*`);
    // r-nacos has no wildcard, and looks for any part of the name.
    return found.length > 0 ? found : await this.#search(group, prefix);
  }

  async #search(group: string, dataId: string): Promise<string[]> {
    const found: string[] = [];
    const query = { search: "blur", dataId, group, tenant: this.#scope.tenant, pageSize: `${PAGE_SIZE}` };
    for (let page = 1;; page++) {
      const text = await this.#api.get(
        "/v1/cs/configs",
        { ...query, pageNo: `${page}` },
        `list the group ${quote(group)}`,
      );
      const { pagesAvailable, pageItems } = parseJson(SearchPage, text);
      found.push(...pageItems.filter((item) => item.group === group).map((item) => item.dataId));
      if (page >= pagesAvailable || pageItems.length === 0) return found;
    }
  }
}
