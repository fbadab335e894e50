import { providerKey } from "../../../src/adapter.ts";
import type { Withdrawals } from "../../java/discovery/store.ts";
import { Refusal } from "./api.ts";
import { InstanceReader } from "./instances.ts";
import { hashOf, presenceName } from "./names.ts";
import type { Registrations } from "./registrations.ts";
import type { Namespace } from "./session.ts";

/** The most marks of withdrawal that one application keeps. Beyond that the oldest goes. */
const MAX_MARKS = 1000;

/**
 * Nacos stops listing a provider in the same way whether it unregisters, is taken offline or loses its connection. So
 * each provider has a second instance, in a list that nobody takes offline, which goes only with the connection.
 */
export function presenceIn(namespace: Namespace, groupName: string, registrations: Registrations): Withdrawals {
  /** The interface of each withdrawn provider, by its key. */
  const marks = new Map<string, string>();
  return {
    async set(record, withdrawn) {
      const { service, address } = record;
      const key = providerKey(record);
      const instance = {
        ip: `${address.host}#${hashOf(key)}`,
        port: address.port,
        metadata: { key, withdrawn: `${withdrawn}` },
      };
      marks.delete(key);
      if (withdrawn) marks.set(key, service.name);
      const writes = [registrations.put(presenceName(groupName, service.name), key, instance)];
      if (marks.size > MAX_MARKS) {
        const [[oldest, interfaceName]] = marks;
        marks.delete(oldest);
        writes.push(registrations.remove(presenceName(groupName, interfaceName), oldest));
      }
      await Promise.all(writes);
    },
    watch(service, listener) {
      const name = presenceName(groupName, service.name);
      const reader = new InstanceReader(namespace, name, ({ metadata }) => metadata);
      return namespace.job(async ({ naming }, watcher) => {
        try {
          const entries = await reader.read(await naming.instances(name, watcher));
          const keysWhere = (withdrawn: string) =>
            new Set(entries.filter((entry) => entry.withdrawn === withdrawn).map((entry) => entry.key));
          listener(keysWhere("true"), keysWhere("false"));
        } catch (error) {
          if (!(error instanceof Refusal && error.isForbidden)) throw error;
          listener(undefined);
        }
      });
    },
  };
}
