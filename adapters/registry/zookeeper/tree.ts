import { Buffer } from "node:buffer";
import { quote } from "../../util.ts";
import type { Watcher } from "../../platform/backend/session.ts";
import type { ZooKeeperConnection } from "./connection.ts";
import type { Callback, LibraryWatcher, Stat } from "./library.ts";

/** A server drops the connection on a request of over 1 MiB, so we refuse it first. */
const MAX_NODE_BYTES = 1_000_000;

interface NodeState {
  readonly version: number;
  /** The session of an ephemeral node. */
  readonly owner: string;
}

export interface Listing {
  readonly names: string[];
  /** Undefined for a folder that is missing. `count` rises by one for each child that comes or goes. */
  readonly lastChange?: { readonly transaction: string; readonly count: number };
}

/** A request that the server turned down. */
class Refusal extends Error {
  readonly code: string;

  constructor(code: string, path: string) {
    // A provider's node is named by its URL, which may hold its token.
    const where = quote(path.replace(/%3F.*/, ""));
    const hint = code === "NO_AUTH" ? ": set the username and password that its ACL asks for" : "";
    super(`ZooKeeper refused a request for ${where} (${code})${hint}`);
    this.code = code;
  }
}

export function isForbidden(error: unknown): boolean {
  return error instanceof Refusal && error.code === "NO_AUTH";
}

export function assertFits(path: string, text: string): void {
  const size = Buffer.byteLength(path) + Buffer.byteLength(text);
  if (size > MAX_NODE_BYTES) {
    throw new RangeError(`Cannot store ${size} bytes in a ZooKeeper node: the limit is ${MAX_NODE_BYTES}`);
  }
}

function stateOf(stat: Stat): NodeState {
  return { version: stat.version, owner: stat.ephemeralOwner.toString("hex") };
}

/** The nodes, as one connection reads and writes them. A watcher is told of a path once, and ends with that connection. */
export class Tree {
  readonly connection: ZooKeeperConnection;
  readonly #watchers = new Map<string, Set<Watcher>>();

  constructor(connection: ZooKeeperConnection) {
    this.connection = connection;
  }

  async state(path: string, watcher?: Watcher): Promise<NodeState | undefined> {
    const notify = this.#watch(path, watcher);
    const reply = await this.#send<[Stat | null]>(path, [], (done) => this.#client.exists(path, notify, done));
    return reply?.[0] ? stateOf(reply[0]) : undefined;
  }

  /** A watcher also hears of the creation of a node that is missing. */
  async read(path: string, watcher?: Watcher): Promise<NodeState & { text: string } | undefined> {
    do {
      const notify = this.#watch(path, watcher);
      const reply = await this.#send<[Buffer | undefined, Stat]>(
        path,
        ["NO_NODE"],
        (done) => this.#client.getData(path, notify, done),
      );
      if (reply) return { text: reply[0]?.toString() ?? "", ...stateOf(reply[1]) };
    } while (watcher && await this.state(path, watcher));
  }

  /** Empty for a node that is missing. */
  async children(path: string, watcher?: Watcher): Promise<string[]> {
    return (await this.list(path, watcher)).names;
  }

  async list(path: string, watcher?: Watcher): Promise<Listing> {
    do {
      const notify = this.#watch(path, watcher);
      const reply = await this.#send<[string[], Stat]>(
        path,
        ["NO_NODE"],
        (done) => this.#client.getChildren(path, notify, done),
      );
      if (reply) {
        const [names, { pzxid, cversion }] = reply;
        return { names, lastChange: { transaction: pzxid.toString("hex"), count: cversion } };
      }
    } while (watcher && await this.state(path, watcher));
    return { names: [] };
  }

  /** Creates missing parents too. False if the node exists. */
  async create(path: string, text: string, mode: "PERSISTENT" | "EPHEMERAL" = "PERSISTENT"): Promise<boolean> {
    const flags = this.connection.library.CreateMode[mode];
    const request = (done: Callback) => this.#client.create(path, Buffer.from(text), this.#acl, flags, done);
    try {
      return await this.#send(path, ["NODE_EXISTS"], request) !== undefined;
    } catch (error) {
      if (!(error instanceof Refusal && error.code === "NO_NODE")) throw error;
      await this.create(path.slice(0, path.lastIndexOf("/")), "");
      return await this.#send(path, ["NODE_EXISTS"], request) !== undefined;
    }
  }

  /** False if the node is missing, or no longer at that version. */
  async update(path: string, text: string, version = -1): Promise<boolean> {
    const request = (done: Callback) => this.#client.setData(path, Buffer.from(text), version, done);
    return await this.#send(path, ["NO_NODE", "BAD_VERSION"], request) !== undefined;
  }

  async put(path: string, text: string): Promise<void> {
    while (!await this.update(path, text) && !await this.create(path, text));
  }

  /** Makes another session's ephemeral node ours in one step. False if it went first. */
  async takeOver(path: string, text: string): Promise<boolean> {
    const { EPHEMERAL } = this.connection.library.CreateMode;
    const steps = this.#client.transaction().remove(path, -1).create(path, Buffer.from(text), this.#acl, EPHEMERAL);
    return await this.#send(path, ["NO_NODE"], (done) => steps.commit(done)) !== undefined;
  }

  async remove(path: string): Promise<void> {
    await this.#send(path, ["NO_NODE"], (done) => this.#client.remove(path, -1, done));
  }

  unwatch(watcher: Watcher): void {
    for (const [path, watchers] of this.#watchers) {
      if (watchers.delete(watcher) && watchers.size === 0) this.#watchers.delete(path);
    }
  }

  get #client() {
    return this.connection.client;
  }

  /** As in Dubbo, what an account creates is closed to all others. */
  get #acl(): unknown[] {
    const { ACL } = this.connection.library;
    return this.connection.authenticated ? ACL.CREATOR_ALL_ACL : ACL.OPEN_ACL_UNSAFE;
  }

  /** The library cannot drop a watcher, so it is given only this one. */
  readonly #notify: LibraryWatcher = ({ path }) => {
    const watchers = this.#watchers.get(path);
    this.#watchers.delete(path);
    for (const watcher of watchers ?? []) watcher(path);
  };

  #watch(path: string, watcher: Watcher | undefined): LibraryWatcher | undefined {
    if (!watcher) return;
    this.#watchers.set(path, (this.#watchers.get(path) ?? new Set<Watcher>()).add(watcher));
    return this.#notify;
  }

  /** Undefined if the server answers with one of the `expected` codes. */
  async #send<Results extends unknown[] = []>(
    path: string,
    expected: string[],
    request: (done: Callback<Results>) => void,
  ): Promise<Results | undefined> {
    try {
      return await this.connection.send(request);
    } catch (error) {
      const { code, name } = error as { code?: unknown; name: string };
      if (typeof code !== "number") throw error;
      if (!expected.includes(name)) throw new Refusal(name, path);
    }
  }
}
