import type { BackendHost } from "../../../src/adapter.ts";
import { DEFAULT_TIMEOUT, Hold } from "../../platform/backend/hold.ts";
import { loadLibrary } from "./library.ts";
import type { Paths } from "./paths.ts";
import { ZooKeeperSession } from "./session.ts";
import { digestOf, serversOf, sessionTimeoutOf, type Settings, unusedByZooKeeper } from "./settings.ts";
import { isForbidden, type Tree } from "./tree.ts";

/** An ensemble, and the root under which things are kept there. */
export interface Place {
  readonly ensemble: Ensemble;
  readonly paths: Paths;
}

/** One port's hold on an ensemble. */
export class Ensemble extends Hold<Tree, ZooKeeperSession> {
  static async open(settings: Settings, host: BackendHost): Promise<Ensemble> {
    const { label } = settings;
    const [servers, digest] = [serversOf(settings), digestOf(settings)];
    const sessionTimeout = sessionTimeoutOf(settings, host);
    const connectTimeout = settings.timeout || DEFAULT_TIMEOUT;
    const library = await loadLibrary();
    return await new Ensemble(settings, host, {
      product: "ZooKeeper",
      identity: [servers, digest, sessionTimeout],
      unused: unusedByZooKeeper(settings),
      startSession: () =>
        new ZooKeeperSession(library, { servers, digest, sessionTimeout, connectTimeout, label, log: host.log }),
    }).ready();
  }

  /** Says that a node is being left out. `path` must hold no secret. */
  skip(path: string, error: unknown): void {
    this.log.warn("Skipping a ZooKeeper node that cannot be read", { address: this.label, path, error });
  }

  /** For a walk over many owners' nodes, which one ACL should not end. */
  async unlessForbidden<T>(path: string, read: Promise<T>): Promise<T | undefined> {
    try {
      return await read;
    } catch (error) {
      if (!isForbidden(error)) throw error;
      this.skip(path, error);
    }
  }
}
