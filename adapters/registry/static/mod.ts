/**
 * A fixed list of providers in the place of a registry server.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { staticRegistry } from "@dunnart/rpc/static";
 * import { tcp } from "@dunnart/rpc/tcp";
 *
 * const app = new Bootstrap()
 *   .use(tcp(), staticRegistry())
 *   .registry({ protocol: "static", providers: ["tcp://127.0.0.1:20880?weight=200", "tcp://127.0.0.1:20881"] });
 * ```
 *
 * @module
 */

import type { Adapter, ProviderRecord, ServiceId } from "../../../mod.ts";
import {
  type BackendHost,
  parseAddress,
  type Registry,
  type RegistrySettings,
  serviceId,
} from "../../../src/adapter.ts";
import { splitNames } from "../../util.ts";

/** Settings that only mean something when there is a server. */
const SERVER_SETTINGS = [
  "port",
  "username",
  "password",
  "token",
  "creds",
  "namespace",
  "group",
  "timeout",
  "replicas",
  "session",
  "registerMode",
] as const;

function open(settings: RegistrySettings, host: BackendHost): Registry {
  const entries = splitNames(settings.providers).map((text) => parseAddress(text, host.protocols));
  if (entries.length === 0) {
    throw new TypeError('Cannot use the static registry with no providers: set providers: ["tcp://host:port"]');
  }
  const unused: string[] = SERVER_SETTINGS.filter((name) => settings[name] !== undefined);
  if (settings.servers.length > 0) unused.push("address");
  if (unused.length > 0) host.log.warn("The static registry has no use for these settings", { settings: unused });

  // A pattern is passed on as it is, for the provider to resolve.
  const recordsFor = (wanted: ServiceId): ProviderRecord[] =>
    entries.map(({ parameters: { group, version, ...parameters }, ...address }) => ({
      service: serviceId(wanted.name, group ?? wanted.group, version ?? wanted.version),
      address,
      parameters,
    }));
  const done = () => Promise.resolve();
  return {
    fixed: true,
    register: done,
    unregister: done,
    subscribe(consumer, listener) {
      listener(recordsFor(consumer.service));
      return Promise.resolve({ close() {} });
    },
    // The addresses stand for whatever service is asked for.
    list: () => Promise.resolve(recordsFor(serviceId("*"))),
    close: done,
  };
}

/**
 * The registry of protocol `static`. Each of its `providers` is taken to offer every service that is asked for, under
 * the `group` and `version` of the address's query, or else those of the reference.
 */
export function staticRegistry(): Adapter {
  return { ports: { registries: { static: (settings, host) => Promise.resolve().then(() => open(settings, host)) } } };
}
