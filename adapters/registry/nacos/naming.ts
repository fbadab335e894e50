import * as z from "zod/mini";
import { quote } from "../../util.ts";
import { check } from "../../java/discovery/json.ts";
import type { Watcher } from "../../platform/backend/session.ts";
import type { Api } from "./api.ts";
import type { ListName } from "./names.ts";
import type { Body } from "./payload.ts";
import { Watches } from "./watches.ts";

const PAGE_SIZE = 1000;

const ServiceInfo = z.object({
  name: z.nullish(z.string()),
  groupName: z.nullish(z.string()),
  lastRefTime: z.nullish(z.number()),
  hosts: z.nullish(z.array(z.unknown())),
});
const ServicePage = z.object({ count: z.number(), serviceNames: z.nullish(z.array(z.string())) });

/** An instance as we register it. */
export interface OwnInstance {
  readonly ip: string;
  readonly port: number;
  readonly metadata: Readonly<Record<string, string | null>>;
}

interface Subscribed {
  readonly name: ListName;
  subscribing?: Promise<void>;
  latest?: z.infer<typeof ServiceInfo>;
}

export function listKey({ groupName, serviceName }: ListName): string {
  return `${groupName}@@${serviceName}`;
}

function onWire(instance: OwnInstance): Body {
  return { ...instance, weight: 1, healthy: true, enabled: true, ephemeral: true, clusterName: "DEFAULT" };
}

/** Nacos's lists of instances, over one connection. */
export class Naming {
  readonly watches: Watches<Subscribed> = new Watches(({ name }) => this.#subscribe(name, false));
  readonly #api: Api;
  readonly #namespace: string;
  readonly #batchReplaces: boolean;
  /** What this connection has registered, by list. */
  readonly #registered = new Map<string, readonly OwnInstance[]>();

  /** `batchReplaces`: whether a batch is known to replace the connection's instances. On r-nacos it adds to them. */
  constructor(api: Api, namespace: string, batchReplaces: boolean) {
    this.#api = api;
    this.#namespace = namespace;
    this.#batchReplaces = batchReplaces;
  }

  /** The instances, unchecked. With a watcher, it subscribes. */
  async instances(name: ListName, watcher?: Watcher): Promise<readonly unknown[]> {
    if (!watcher) {
      const answer = await this.#call("ServiceQueryRequest", name, { cluster: "", healthyOnly: false }, "read");
      return check(ServiceInfo, answer.serviceInfo).hosts ?? [];
    }
    const list = this.watches.add(listKey(name), watcher, { name });
    await (list.subscribing ??= this.#follow(list));
    return list.latest!.hosts ?? [];
  }

  pushed(body: Body): void {
    const info = check(ServiceInfo, body.serviceInfo);
    const key = info.name?.includes("@@") ? info.name : `${info.groupName}@@${info.name}`;
    const list = this.watches.stateOf(key);
    const isStale = (info.lastRefTime ?? Infinity) < (list?.latest?.lastRefTime ?? 0);
    if (!list || isStale) return;
    list.latest = info;
    this.watches.notify(key);
  }

  /** Makes these the connection's instances in a list. Calls for one list must not overlap. */
  async setInstances(name: ListName, wanted: readonly OwnInstance[]): Promise<void> {
    const key = listKey(name);
    const before = this.#registered.get(key) ?? [];
    // On Nacos, deregistering one instance removes all of the connection's, so the rest are registered after it.
    if (wanted.length === 0 || !this.#batchReplaces) {
      for (const old of before) {
        if (wanted.some(({ ip, port }) => ip === old.ip && port === old.port)) continue;
        await this.#call("InstanceRequest", name, { type: "deregisterInstance", instance: onWire(old) }, "leave");
      }
    }
    if (wanted.length === 0) return void this.#registered.delete(key);
    const instances = wanted.map(onWire);
    // Nacos 2.0 has no batches.
    const needsBatch = wanted.length > 1 || before.length > 1;
    const [type, body] = needsBatch
      ? ["BatchInstanceRequest", { type: "batchRegisterInstance", instances }]
      : ["InstanceRequest", { type: "registerInstance", instance: instances[0] }];
    await this.#call(type, name, body, "register in");
    this.#registered.set(key, wanted);
  }

  /** The names of a group's services, empty ones included. */
  async serviceNames(groupName: string): Promise<string[]> {
    const names: string[] = [];
    for (let pageNo = 1;; pageNo++) {
      const body = { namespace: this.#namespace, groupName, serviceName: "", pageNo, pageSize: PAGE_SIZE };
      const page = await this.#api.call("ServiceListRequest", body, "list the services");
      const { count, serviceNames } = check(ServicePage, page);
      names.push(...serviceNames ?? []);
      if (!serviceNames?.length || names.length >= count) return [...new Set(names)];
    }
  }

  async #follow(list: Subscribed): Promise<void> {
    try {
      await this.watches.unsubscribed(listKey(list.name));
      const { serviceInfo } = await this.#subscribe(list.name, true);
      // A push can overtake this answer.
      list.latest ??= check(ServiceInfo, serviceInfo);
    } catch (error) {
      list.subscribing = undefined;
      throw error;
    }
  }

  #subscribe(name: ListName, subscribe: boolean): Promise<Body> {
    return this.#call("SubscribeServiceRequest", name, { subscribe, clusters: "" }, "subscribe to");
  }

  #call(type: string, name: ListName, body: Body, verb: string): Promise<Body> {
    const what = `${verb} the service ${quote(name.serviceName)}`;
    return this.#api.call(type, { namespace: this.#namespace, ...name, ...body }, what);
  }
}
