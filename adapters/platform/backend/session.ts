/** What `Hold` and `Job` need of an adapter whose server keeps state for each connection, as ZooKeeper and Nacos do. */

/** Told the name of what has changed. */
export type Watcher = (name: string) => void;

/** The requests that one connection can make. */
export interface Client {
  readonly connection: { readonly open: boolean; readonly ended: Promise<unknown> };
  unwatch(watcher: Watcher): void;
}

/** Stays connected to one of its servers. */
export interface Session<C extends Client> {
  /** Undefined during an outage. */
  readonly client: C | undefined;
  /** Why the last connection or attempt ended. */
  readonly lastError: Error | undefined;
  /** Told when `client` changes. */
  readonly listeners: Set<() => void>;
  close(): Promise<void>;
}
