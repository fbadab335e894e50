import type { ConfigStore } from "../config/store.ts";
import type { Authenticator } from "../invoker/authentication.ts";
import type { Feature } from "../ports/feature.ts";
import type { Host, ReferenceView, ServiceView } from "../ports/host.ts";
import { quote, splitNames } from "../util/text.ts";
import type { NameList } from "../config/options.ts";
import { suggest } from "../util/suggest.ts";
import type { Backends } from "./backends.ts";
import type { ChannelPool } from "./consumer/channels.ts";
import type { Extensions } from "./extensions.ts";
import type { Servers } from "./provider/servers.ts";
import type { ServiceTable } from "./provider/service_table.ts";

/** The running application as its own parts see it. */
export interface Runtime extends Host {
  readonly store: ConfigStore;
  readonly extensions: Extensions;
  readonly authenticator: Authenticator;
  readonly backends: Backends;
  readonly servers: Servers;
  readonly channels: ChannelPool;
  readonly features: readonly Feature[];
  /** The services that can be called in-process. */
  readonly local: ServiceTable;
  readonly services: Set<ServiceView>;
  readonly references: Set<ReferenceView>;
  /** Fires when the application begins to stop. */
  readonly stopping: AbortSignal;
  /** How long something that is closing may still wait for its calls. */
  patience(): number;
}

/** The items that a setting such as `registryIds` names, or all of them. */
export function pickByIds<T extends { id: string }>(
  items: readonly T[],
  setting: string,
  ids: NameList | undefined,
): T[] {
  if (ids === undefined) return [...items];
  return splitNames(ids).filter((id) => id !== "N/A").map((id) => {
    const item = items.find((candidate) => candidate.id === id);
    if (item) return item;
    throw new TypeError(
      `${setting} names ${quote(id)}, which is not configured; ${suggest(id, items.map(({ id }) => id))}`,
    );
  });
}
