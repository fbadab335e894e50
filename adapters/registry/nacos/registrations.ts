import type { Task } from "../../java/discovery/store.ts";
import type { ListName } from "./names.ts";
import { listKey, type OwnInstance } from "./naming.ts";
import type { Namespace } from "./session.ts";

interface OwnList {
  readonly instances: Map<string, OwnInstance>;
  readonly job: Task;
}

/** The instances that one registry keeps in Nacos. Those of one list travel together, and again on each new connection. */
export class Registrations {
  readonly #namespace: Namespace;
  readonly #lists = new Map<string, OwnList>();

  constructor(namespace: Namespace) {
    this.#namespace = namespace;
  }

  /** Replaces the instance with the same `id` in that list. */
  put(name: ListName, id: string, instance: OwnInstance): Promise<void> {
    const list = this.#lists.get(listKey(name)) ?? this.#addList(name);
    list.instances.set(id, instance);
    return list.job.run();
  }

  async remove(name: ListName, id: string): Promise<void> {
    const list = this.#lists.get(listKey(name));
    if (list?.instances.delete(id)) await list.job.run();
  }

  /** The connection may outlive the registry, as the centres share it. */
  async clear(): Promise<void> {
    const lists = [...this.#lists.values()];
    for (const { instances } of lists) instances.clear();
    await Promise.allSettled(lists.map(({ job }) => job.run()));
  }

  #addList(name: ListName): OwnList {
    const instances = new Map<string, OwnInstance>();
    const job = this.#namespace.job(async ({ naming }) => {
      const wanted = [...instances.values()];
      await naming.setInstances(name, wanted);
      if (wanted.length > 0 || instances.size > 0) return;
      this.#lists.delete(listKey(name));
      job.close();
    });
    const list = { instances, job };
    this.#lists.set(listKey(name), list);
    return list;
  }
}
