import type { ConfigStore } from "../config/store.ts";
import type { ExtensionLookup } from "../ports/adapter.ts";
import type { Host } from "../ports/host.ts";
import type { ChannelPool } from "./consumer/channels.ts";

export { pickByIds } from "../config/ids.ts";

/** What discovery needs of the application. */
export interface Runtime extends Pick<Host, "log" | "application" | "config" | "registries" | "protocols" | "emit"> {
  readonly extensions: ExtensionLookup & { ports(table: "protocols"): ReadonlyMap<string, unknown> };
  readonly backends: Pick<Host, "registries">;
  readonly store: Pick<ConfigStore, "protocolLevels">;
  readonly channels: ChannelPool;
}
