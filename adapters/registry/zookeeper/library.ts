/** The part of node-zookeeper-client that we use. It ships no types. */
import type { Buffer } from "node:buffer";
import type { Socket } from "node:net";

export type Callback<Results extends unknown[] = []> = (
  error: { code: number; name: string } | null,
  ...results: Results
) => void;
export type LibraryWatcher = (event: { path: string }) => void;

export interface Stat {
  version: number;
  ephemeralOwner: Buffer;
  /** How often its children have changed, and the transaction that last changed them. */
  cversion: number;
  pzxid: Buffer;
}

interface Transaction {
  remove(path: string, version: number): Transaction;
  create(path: string, data: Buffer, acls: unknown[], mode: number): Transaction;
  commit(callback: Callback): void;
}

/** Not public in the library. `ZooKeeperConnection` says why it needs these. */
interface ConnectionManager {
  socket?: Socket;
  zxid: Buffer;
  pendingBuffer: Buffer | null;
  connectTimeoutHandler: ReturnType<typeof setTimeout> | undefined;
  connect(): void;
  findNextServer(use: (server: { host: string; port: number }) => void): void;
  onSocketData(bytes: Buffer): void;
}

export interface Client {
  connectionManager: ConnectionManager;
  on(event: "connected" | "expired" | "authenticationFailed", listener: () => void): void;
  connect(): void;
  close(): void;
  addAuthInfo(scheme: string, credentials: Buffer): void;
  getSessionId(): Buffer;
  getSessionPassword(): Buffer;
  getSessionTimeout(): number;
  create(path: string, data: Buffer, acls: unknown[], mode: number, callback: Callback): void;
  remove(path: string, version: number, callback: Callback): void;
  setData(path: string, data: Buffer, version: number, callback: Callback): void;
  exists(path: string, watcher: LibraryWatcher | undefined, callback: Callback<[Stat | null]>): void;
  getData(path: string, watcher: LibraryWatcher | undefined, callback: Callback<[Buffer | undefined, Stat]>): void;
  getChildren(path: string, watcher: LibraryWatcher | undefined, callback: Callback<[string[], Stat]>): void;
  transaction(): Transaction;
}

export interface Library {
  createClient(
    servers: string,
    options: { sessionTimeout: number; sessionId?: Buffer; sessionPassword?: Buffer },
  ): Client;
  ACL: { OPEN_ACL_UNSAFE: unknown[]; CREATOR_ALL_ACL: unknown[] };
  CreateMode: { PERSISTENT: number; EPHEMERAL: number };
}

/** Loaded on first use, so that importing the adapter reads no file. */
export async function loadLibrary(): Promise<Library> {
  return (await import("node-zookeeper-client")).default as unknown as Library;
}
