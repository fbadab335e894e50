/** The two kinds of folder that discovery watches, and the formats of their nodes. */
import * as z from "zod/mini";
import type { ProviderRecord } from "../../../mod.ts";
import { hostPort } from "../../util.ts";
import { type Instance, type InstanceEntry, readInstance } from "../../java/discovery/instance.ts";
import { parseJson } from "../../java/discovery/json.ts";
import { parseProviderUrl } from "../../java/discovery/provider_url.ts";
import type { Change } from "../../java/discovery/store.ts";
import { javaDecode } from "../../java/discovery/url_encoding.ts";
import type { Watcher } from "../../platform/backend/session.ts";
import type { Ensemble } from "./ensemble.ts";
import { isForbidden, type Listing, type Tree } from "./tree.ts";

const InstanceNode = z.object({
  address: z.string(),
  port: z.int(),
  payload: z.object({ metadata: z.record(z.string(), z.nullable(z.string())) }),
});

/** A provider's node is named by its whole URL. Throws, without quoting it, on any other name. */
export function parseProviderNode(name: string): ProviderRecord {
  return parseProviderUrl(javaDecode(name));
}

export function parseInstanceNode(application: string, text: string): Instance {
  const { address: host, port, payload: { metadata } } = parseJson(InstanceNode, text);
  return readInstance({ application, host, port, metadata });
}

/** As Curator's service discovery writes it. */
export function formatInstanceNode({ application: name, host, port, metadata, since }: InstanceEntry): string {
  const id = hostPort(host, port);
  return JSON.stringify({
    name,
    id,
    address: host,
    port,
    sslPort: null,
    payload: { "@class": "org.apache.dubbo.registry.zookeeper.ZookeeperInstance", id, name, metadata },
    registrationTimeUTC: since,
    serviceType: "DYNAMIC",
    uriSpec: null,
  });
}

/** Makes the function that says, of each listing of one folder, what has changed it since the one before. */
export function changeTracker(): (tree: Tree, listing: Listing) => Change | undefined {
  let last: { tree: Tree; changes: number } | undefined;
  return (tree, { lastChange }) => {
    const before = last;
    last = lastChange && { tree, changes: lastChange.count };
    // Across an outage the folder may have been lost and made again.
    if (!lastChange || before?.tree !== tree) return undefined;
    return { id: lastChange.transaction, isOnly: lastChange.count === before.changes + 1 };
  };
}

/** The provider nodes of one folder. Each name is parsed, or warned about, once. */
export class ProviderFolder {
  readonly #ensemble: Ensemble;
  readonly #path: string;
  #nodes = new Map<string, ProviderRecord | undefined>();

  constructor(ensemble: Ensemble, path: string) {
    this.#ensemble = ensemble;
    this.#path = path;
  }

  read(names: readonly string[]): ProviderRecord[] {
    const known = this.#nodes;
    this.#nodes = new Map(names.map((name) => [name, known.has(name) ? known.get(name) : this.#parse(name)]));
    return [...this.#nodes.values()].filter((record) => record !== undefined);
  }

  #parse(name: string): ProviderRecord | undefined {
    try {
      return parseProviderNode(name);
    } catch (error) {
      const withoutQuery = name.replace(/(%3F|\?)[^]*/i, "").slice(0, 200);
      this.#ensemble.skip(`${this.#path}/${withoutQuery}`, error);
    }
  }
}

interface ReadNode {
  readonly text: string;
  /** Undefined if the node is corrupt or forbidden. */
  readonly instance?: Instance;
}

/** The instance nodes of one application. Each text is parsed, or warned about, once. */
export class InstanceFolder {
  readonly #ensemble: Ensemble;
  readonly #path: string;
  readonly #application: string;
  #nodes = new Map<string, ReadNode | undefined>();

  constructor(ensemble: Ensemble, path: string, application: string) {
    this.#ensemble = ensemble;
    this.#path = path;
    this.#application = application;
  }

  /** Reads the nodes that are new or have changed. */
  async read(
    names: readonly string[],
    tree: Tree,
    watcher: Watcher,
    changed: (path: string) => boolean,
  ): Promise<Map<string, Instance>> {
    const nodes = await Promise.all(names.map(async (name) => {
      const [path, known] = [`${this.#path}/${name}`, this.#nodes.get(name)];
      return [name, known && !changed(path) ? known : await this.#readNode(tree, path, watcher, known)] as const;
    }));
    this.#nodes = new Map(nodes);
    return new Map(nodes.flatMap(([name, node]) => node?.instance ? [[name, node.instance]] : []));
  }

  async #readNode(tree: Tree, path: string, watcher: Watcher, known?: ReadNode): Promise<ReadNode | undefined> {
    let text: string | undefined;
    try {
      text = (await tree.read(path, watcher))?.text;
      // One that went after the folder was listed stays until the next listing, which tells what took it.
      if (text === undefined || text === known?.text) return known;
      return { text, instance: parseInstanceNode(this.#application, text) };
    } catch (error) {
      if (text === undefined && !isForbidden(error)) throw error;
      this.#ensemble.skip(path, error);
      return { text: text ?? "" };
    }
  }
}
