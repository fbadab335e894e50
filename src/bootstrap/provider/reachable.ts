import { isLoopback, isWildcard } from "../../ports/address.ts";
import type { ExtensionLookup } from "../../ports/adapter.ts";
import type { Host, OpenRegistry } from "../../ports/host.ts";

export interface ReachHost extends Pick<Host, "log"> {
  readonly extensions: Pick<ExtensionLookup, "externalHost">;
}

function isRemote(server: string): boolean {
  return !isLoopback(server.replace(/^\[|\]?(:\d+)?(\/.*)?$/g, ""));
}

/** The host to give these registries for a listener. Warns of one that their other clients cannot reach. */
export async function reachableHost(
  bound: string,
  protocolId: string,
  registries: readonly OpenRegistry[],
  { extensions, log }: ReachHost,
): Promise<string> {
  const announced = registries.filter(({ registry }) => !registry.fixed);
  const host = isWildcard(bound) && announced.length > 0 ? await extensions.externalHost() : bound;
  if (!host) {
    throw new TypeError(`Cannot tell which address to announce for protocol ${protocolId}: set its advertisedHost`);
  }
  const remote = announced.find(({ settings }) => settings.servers.some(isRemote));
  if (remote && isLoopback(host)) {
    log.warn("Other machines cannot reach a loopback address: set the protocol's host to 0.0.0.0", {
      protocol: protocolId,
      registry: remote.label,
    });
  }
  return host;
}
