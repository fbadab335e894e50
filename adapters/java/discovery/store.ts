/** What Dubbo's discovery needs of a server, such as ZooKeeper or Nacos. `DubboRegistry` does the rest. */
import type { ConsumerRecord, ProviderRecord, ServiceId } from "../../../mod.ts";
import type { Instance, InstanceEntry } from "./instance.ts";

/** Keeps something true, such as "this list is current", through outages and until it is closed. */
export interface Task {
  /** Starts it. Resolves once it holds, or as soon as an outage puts it off. Rejects if the server refuses. */
  run(): Promise<void>;
  close(): void;
}

/** Java logs an error for each provider whose protocol it lacks, so those are kept where it does not look. */
export type Audience = "java" | "native";

/** The transaction that last changed a list, on a server that removes all of a session's entries in one. */
export interface Change {
  readonly id: string;
  /** Whether the list has had no other change since it was last given. */
  readonly isOnly: boolean;
}

/** Marks that providers leave when they unregister, where a removal alone looks just like an expired session. */
export interface Withdrawals {
  set(record: ProviderRecord, withdrawn: boolean): Promise<void>;
  /**
   * Gives the `providerKey` of each marked provider, or undefined if the marks may not be read. A store that
   * `canSuspend` also gives those of the providers that are registered, whether or not the server lists them.
   */
  watch(
    service: ServiceId,
    listener: (marked: ReadonlySet<string> | undefined, registered?: ReadonlySet<string>) => void,
  ): Task;
}

/**
 * What is put stays until it is removed or the process dies, and is put back after an outage. During an outage a write
 * resolves at once, and a watch is silent. An entry that cannot be read is left out, with one warning.
 */
export interface DiscoveryStore {
  /** Replaces a record with the same `providerKey`, with no gap. */
  putProvider(record: ProviderRecord, audience: Audience): Promise<void>;
  removeProvider(record: ProviderRecord): Promise<void>;
  /** May give other groups and versions of the interface. An unchanged record stays the same object. */
  watchProviders(
    service: ServiceId,
    audience: Audience,
    listener: (records: readonly ProviderRecord[], change?: Change) => void,
  ): Task;
  /** Of every service and both audiences. */
  listProviders(): Promise<ProviderRecord[]>;
  /** Lists a consumer for Dubbo's consoles, if it can. Returns the function that removes it. */
  putConsumer?(consumer: ConsumerRecord): () => void;

  /** Replaces the entry with the same application, host and port. */
  putInstance(entry: InstanceEntry): Promise<void>;
  removeInstance(entry: InstanceEntry): Promise<void>;
  /** Gives the instances under any names that tell them apart. An unchanged instance stays the same object. */
  watchInstances(
    application: string,
    listener: (instances: ReadonlyMap<string, Instance>, change?: Change) => void,
  ): Task;

  /** Adds to a list that other applications edit too. As in Dubbo, it never shrinks. */
  addMapping(interfaceName: string, application: string): Promise<void>;
  watchMapping(interfaceName: string, listener: (applications: readonly string[]) => void): Task;
  /** Those in any mapping. */
  listApplications(): Promise<Iterable<string>>;

  /** Stores the metadata that a revision stands for. It outlives the task. */
  keepMetadata(application: string, revision: string, text: string): Task;
  /** Rejects, saying where it looked, if there is none. */
  readMetadata(application: string, revision: string): Promise<string>;

  readonly withdrawals?: Withdrawals;
  /** Whether an operator can unlist a provider behind its back, so that one which still answers may not be wanted. */
  readonly canSuspend?: boolean;
  /** The ms that providers still have to register again, after an outage that may have unlisted them. */
  recoveryLeft(): number;
  /** Waits for work that reads, for as long as a request may take. The work carries on afterwards. */
  awaitRead(work: Promise<unknown>): Promise<void>;
  /** Waits briefly for work that writes, which also carries on. */
  awaitWrite(work: Promise<unknown>): Promise<void>;
  /** Removes what was put, and releases everything. */
  close(): Promise<void>;
}
