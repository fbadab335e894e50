import * as z from "zod/mini";
import type { Parameters } from "../../../mod.ts";
import { hostPort } from "../../util.ts";
import { checkHost, withoutNulls } from "../../java/discovery/instance.ts";
import { check } from "../../java/discovery/json.ts";
import type { ListName } from "./names.ts";
import type { Namespace } from "./session.ts";

const Host = z.object({
  ip: z.string(),
  port: z.int(),
  weight: z.nullish(z.number()),
  metadata: z.nullish(z.record(z.string(), z.nullable(z.string()))),
});

/** An instance that is online and healthy. */
export interface ListedInstance {
  readonly host: string;
  readonly port: number;
  /** Nacos's own, which is 1 unless an operator has set it. */
  readonly weight: number;
  readonly metadata: Parameters;
}

function listedFrom(value: unknown): ListedInstance {
  const { ip, port, weight, metadata } = check(Host, value);
  // After `#` comes what tells our own instances at one address apart.
  return { host: checkHost(ip.split("#")[0]), port, weight: weight ?? 1, metadata: withoutNulls(metadata) };
}

/** The same for an instance that has not changed. Servers give metadata in any order. */
function fingerprint({ ip, port, weight, metadata }: Record<string, unknown>): string {
  return JSON.stringify([ip, port, weight, Object.entries(Object(metadata)).sort()]);
}

/** Reads one list again and again. Each instance is converted once, and one that cannot be is left out with a warning. */
export class InstanceReader<Converted> {
  readonly #namespace: Pick<Namespace, "log" | "label">;
  readonly #name: ListName;
  readonly #convert: (instance: ListedInstance) => Converted | Promise<Converted>;
  #known = new Map<string, Converted | undefined>();

  constructor(
    namespace: Pick<Namespace, "log" | "label">,
    name: ListName,
    convert: (instance: ListedInstance) => Converted | Promise<Converted>,
  ) {
    this.#namespace = namespace;
    this.#name = name;
    this.#convert = convert;
  }

  async read(hosts: readonly unknown[]): Promise<Converted[]> {
    const next = new Map<string, Converted | undefined>();
    for (const host of hosts.map(Object)) {
      if (host.enabled === false || host.healthy === false) continue;
      const id = fingerprint(host);
      next.set(id, this.#known.has(id) ? this.#known.get(id) : await this.#readOne(host));
    }
    this.#known = next;
    return [...next.values()].filter((one) => one !== undefined);
  }

  async #readOne(host: Record<string, unknown>): Promise<Converted | undefined> {
    try {
      return await this.#convert(listedFrom(host));
    } catch (error) {
      const { log, label } = this.#namespace;
      const instance = hostPort(`${host.ip}`, Number(host.port));
      const fields = { address: label, service: this.#name.serviceName, instance, error };
      log.warn("Skipping a Nacos instance that cannot be read", fields);
    }
  }
}
