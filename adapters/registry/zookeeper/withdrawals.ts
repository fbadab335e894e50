import { providerKey } from "../../../src/adapter.ts";
import type { Withdrawals } from "../../java/discovery/store.ts";
import type { Place } from "./ensemble.ts";
import type { Ephemerals } from "./ephemerals.ts";
import { fromSegment, segment } from "./paths.ts";
import { isForbidden } from "./tree.ts";

/** The most marks that one application keeps. Beyond that the oldest goes. */
const MAX_MARKS = 1000;

/** Each mark is an ephemeral node named by its provider's key. It stays while the provider runs unregistered. */
export function withdrawalsIn({ ensemble, paths }: Place, nodes: Ephemerals): Withdrawals {
  const marks = new Set<string>();
  const unmark = async (path: string) => void (marks.delete(path) && await nodes.remove(path));
  return {
    async set(record, withdrawn) {
      const path = `${paths.withdrawals(record.service.name)}/${segment(providerKey(record))}`;
      if (!withdrawn) return await unmark(path);
      marks.add(path);
      const [oldest] = marks;
      await Promise.all([nodes.set(path, ""), marks.size > MAX_MARKS && unmark(oldest)]);
    },
    watch: ({ name }, listener) =>
      ensemble.job(async (tree, watcher) => {
        try {
          listener(new Set((await tree.children(paths.withdrawals(name), watcher)).map(fromSegment)));
        } catch (error) {
          if (!isForbidden(error)) throw error;
          listener(undefined);
        }
      }),
  };
}
