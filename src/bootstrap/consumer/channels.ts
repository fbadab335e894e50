import type { Lease } from "../../cluster/endpoint.ts";
import { type Address, formatAddress } from "../../ports/address.ts";
import type { Host } from "../../ports/host.ts";
import type { Channel, ChannelOptions, Protocol } from "../../ports/protocol.ts";

export type ChannelSettings = Pick<
  ChannelOptions,
  "payload" | "maxDepth" | "heartbeat" | "connectTimeout" | "credentials"
>;

type PoolHost = Pick<Host, "log" | "application" | "config" | "emit">;

interface Shared {
  readonly key: string;
  readonly channel: Channel;
  readonly users: Set<() => void>;
}

/** An application's connections. References with the same address and settings share one. */
export class ChannelPool {
  readonly #host: PoolHost;
  readonly #shared = new Map<string, Shared>();
  /** Also those that have no user left and are finishing their calls. */
  readonly #open = new Set<Channel>();
  #privateCount = 0;

  constructor(host: PoolHost) {
    this.#host = host;
  }

  /** `connections` above 0 asks for that many of the caller's own. `changed` hears of each change of state. */
  lease(
    protocol: Protocol,
    address: Address,
    settings: ChannelSettings,
    connections: number,
    changed: () => void,
  ): Lease {
    const held = Array.from({ length: connections || 1 }, () => {
      const key = JSON.stringify([
        formatAddress(address),
        address.serverName,
        address.query,
        settings,
        connections && ++this.#privateCount,
      ]);
      const shared = this.#shared.get(key) ?? this.#create(key, protocol, address, settings);
      const user = (): void => changed();
      shared.users.add(user);
      return { shared, user };
    });
    return {
      channels: held.map(({ shared }) => shared.channel),
      streams: protocol.streams ?? false,
      callbacks: protocol.callbacks,
      release: async () => {
        await Promise.all(held.map(async ({ shared: { key, channel, users }, user }) => {
          if (!users.delete(user) || users.size > 0) return;
          this.#shared.delete(key);
          await channel.drain();
          this.#open.delete(channel);
        }));
      },
    };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map((channel) => channel.close()));
    this.#open.clear();
    this.#shared.clear();
  }

  #create(key: string, protocol: Protocol, address: Address, settings: ChannelSettings): Shared {
    const { application, config, log } = this.#host;
    const users = new Set<() => void>();
    const channel: Channel = protocol.channel(address, {
      ...settings,
      application: application.name,
      ssl: { ...config.ssl, clientServerName: config.ssl?.clientServerName ?? address.serverName },
      log,
      changed: (error, tentative) => {
        users.forEach((user) => user());
        if (tentative) return;
        if (channel.state !== "up" && channel.state !== "down") return;
        const event = { address: formatAddress(address), connected: channel.state === "up", error };
        log.info(event.connected ? "Connected to a provider" : "Cannot reach a provider", event);
        this.#host.emit("connection", event);
      },
    });
    this.#open.add(channel);
    const shared = { key, channel, users };
    this.#shared.set(key, shared);
    return shared;
  }
}
