import { RpcError } from "../service/error.ts";
import type { Merger } from "../ports/cluster.ts";

function isPlain(value: unknown): boolean {
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Joins results of one kind, leaving out null ones. Where keys collide, the later group wins. */
export const defaultMerger: Merger = (results) => {
  const parts = results.filter((result) => result !== null && result !== undefined);
  if (!parts.length) return results[0];
  const items = () => parts.flatMap((part) => [...part as Iterable<never>]);
  const all = (kind: new () => unknown) => parts.every((part) => part instanceof kind);
  if (all(Array)) return items();
  if (all(Set)) return new Set(items());
  if (all(Map)) return new Map(items());
  if (all(Uint8Array)) return new Uint8Array(items());
  if (parts.every(isPlain)) return Object.fromEntries(parts.flatMap(Object.entries));
  throw new RpcError(
    "internal",
    "Cannot merge the groups' results: they must all be arrays, Sets, Maps, bytes or plain objects; " +
      "for anything else, add a merger with use({ mergers }) and name it",
  );
};

/** The merger that the setting names, or undefined if results are not merged. A file or a rule gives a flag as text. */
export function mergerName(setting: string | boolean | undefined): string | undefined {
  if (!setting || setting === "false") return undefined;
  return setting === true || setting === "true" ? "default" : setting;
}

/** Dubbo has a merger for each collection and each array of primitives. Here the values tell their own kind. */
export const mergers: Record<string, Merger> = Object.fromEntries(
  "default list set map byte char short int long float double boolean".split(" ").map((name) => [name, defaultMerger]),
);
