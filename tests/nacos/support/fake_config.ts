/** Configuration as a real Nacos does it: a write is answered first, and readers see it a little later. */
import { createHash } from "node:crypto";
import { type Peer, refuse } from "./fake_peer.ts";

const DUMP_DELAY = 5;

const md5 = (text?: string) => text === undefined ? "" : createHash("md5").update(text).digest("hex");
const keyOf = ({ dataId, group, tenant }) => [dataId, group, tenant || "public"].join("+");

export function fakeConfig(peers: Set<Peer>, later: (ms: number, work: () => void) => void, maxMatches: number) {
  const [stored, readable] = [new Map<string, string>(), new Map<string, string>()];
  const counts = { casFailures: 0 };

  function write(item, content?: string) {
    const key = keyOf(item);
    const assign = (map, text) => text === undefined ? map.delete(key) : map.set(key, text);
    assign(stored, content);
    later(DUMP_DELAY, () => {
      // Readers are served from a file with the item's name.
      if (item.dataId === "." || item.dataId === "..") return;
      assign(readable, stored.get(key));
      const push = { dataId: item.dataId, group: item.group, tenant: item.tenant || undefined };
      for (const peer of peers) if (peer.listening.has(key)) peer.push("ConfigChangeNotifyRequest", push);
    });
    return {};
  }

  function matching(tenant: string, group: string, pattern: string): string[] {
    const fits = (dataId) =>
      pattern.endsWith("*") ? dataId.startsWith(pattern.slice(0, -1)) : !pattern || dataId === pattern;
    return [...readable.keys()].filter((key) =>
      key.endsWith(`+${group}+${tenant || "public"}`) && fits(key.split("+")[0])
    );
  }

  const checked = (handle) => (request, peer) =>
    /^[\w.:-]{1,256}$/.test(request.dataId) && /^[\w.:-]{1,128}$/.test(request.group)
      ? handle(request, peer)
      : refuse(400, "Illegal dataId or group");

  return {
    handlers: {
      ConfigQueryRequest: checked((request) =>
        readable.has(keyOf(request)) ? { content: readable.get(keyOf(request)) } : refuse(300, "config data not exist")
      ),
      ConfigPublishRequest: checked((request) => {
        const current = stored.get(keyOf(request));
        if (!request.content?.trim()) return refuse(400, "The content is empty");
        if (!request.casMd5 || current === undefined || request.casMd5 === md5(current)) {
          return write(request, request.content);
        }
        counts.casFailures++;
        return refuse(500, "Cas publish fail");
      }),
      ConfigRemoveRequest: checked((request) => write(request)),
      ConfigBatchListenRequest({ listen, configListenContexts: items }, peer) {
        for (const item of items) peer.listening[listen ? "add" : "delete"](keyOf(item));
        return { changedConfigs: items.filter((item) => listen && item.md5 !== md5(readable.get(keyOf(item)))) };
      },
      ConfigFuzzyWatchRequest({ groupKeyPattern, watchType }, peer) {
        if (watchType !== "WATCH") return {};
        const contexts = matching(...groupKeyPattern.split(">>")).map((groupKey) => ({ groupKey }));
        if (contexts.length >= maxMatches) return refuse(50311, "Too many matches");
        peer.push("ConfigFuzzyWatchSyncRequest", { groupKeyPattern, contexts, syncType: "FUZZY_WATCH_INIT_NOTIFY" });
        peer.push("ConfigFuzzyWatchSyncRequest", { groupKeyPattern, syncType: "FINISH_FUZZY_WATCH_INIT_NOTIFY" });
        return {};
      },
    },
    search({ tenant, group, dataId, pageNo, pageSize }) {
      const items = matching(tenant, group, dataId).map((key) => ({ dataId: key.split("+")[0], group }));
      const pageItems = items.slice((pageNo - 1) * pageSize, pageNo * pageSize);
      return { pagesAvailable: Math.ceil(items.length / pageSize), pageItems };
    },
    counts,
    get: (group: string, dataId: string, tenant = "") => readable.get(keyOf({ group, dataId, tenant })),
    set: (group: string, dataId: string, content?: string, tenant = "") =>
      void write({ group, dataId, tenant }, content),
  };
}
