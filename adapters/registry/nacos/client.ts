import type { Watcher } from "../../platform/backend/session.ts";
import { Api } from "./api.ts";
import type { Connection } from "./connection.ts";
import { Items } from "./items.ts";
import { Listing } from "./listing.ts";
import { Naming } from "./naming.ts";
import { type Access, DEFAULT_NAMESPACE } from "./settings.ts";

/** Watched items are read again this often, in ms, in case the server gave up on a push. */
const REREAD = 180_000;

/** All that can be asked of Nacos over one connection. */
export class Client {
  readonly connection: Connection;
  readonly naming: Naming;
  readonly items: Items;
  readonly listing: Listing;

  /** `timeout` is the time that a whole request may take, in ms. */
  constructor(connection: Connection, access: Access, timeout: number) {
    const { namespace } = access;
    // Naming knows the default namespace only as `public`, and the configuration of Nacos 2 knows it as empty.
    const tenant = namespace === DEFAULT_NAMESPACE ? "" : namespace;
    const api = new Api(connection, access);
    this.connection = connection;
    this.naming = new Naming(api, namespace, connection.abilities !== undefined);
    this.items = new Items(api, tenant);
    this.listing = new Listing(api, connection, { namespace, tenant, timeout });
    connection.onPush = ({ type, body }) => {
      if (type === "NotifySubscriberRequest") this.naming.pushed(body);
      else if (type === "ConfigChangeNotifyRequest") this.items.pushed(body);
      else if (type === "ConfigFuzzyWatchSyncRequest") this.listing.pushed(body);
    };
    const reread = setInterval(() => this.items.watches.notify(), REREAD);
    connection.ended.then(() => clearInterval(reread));
  }

  unwatch(watcher: Watcher): void {
    this.naming.watches.remove(watcher);
    this.items.watches.remove(watcher);
  }
}
