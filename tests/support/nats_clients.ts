import { connect } from "nats.ws";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import type { RegistryOptions, SslOptions } from "../../src/config/options.ts";
import { testHost } from "../contracts/backend.ts";
import type { NatsServer } from "./nats.ts";

/** One application's roles on NATS, with no Bootstrap around them. `await using` closes what was opened. */
export function natsApplication(options: RegistryOptions, ssl?: SslOptions) {
  const { host: plain, ...seen } = testHost();
  const host = { ...plain, config: { ssl } };
  const { registries, configCenters, metadataCenters } = nats().ports!;
  const opened = new AsyncDisposableStack();
  const settings = resolveBackend(options);
  const keep = <Port extends { close(): Promise<void> }>(port: Port) => opened.adopt(port, () => port.close());
  return {
    ...seen,
    registry: async () => keep(await registries![settings.protocol](settings, host)),
    configCenter: async () => keep(await configCenters![settings.protocol](settings, host)),
    metadataCenter: async () => keep(await metadataCenters![settings.protocol](settings, host)),
    [Symbol.asyncDispose]: () => opened.disposeAsync(),
  };
}

/** An ordinary NATS client, as another tool would be. */
export async function outsider(server: NatsServer) {
  const socket = new WebSocket(`ws://127.0.0.1:${server.wsPort}`);
  const closed = new Promise((resolve) => socket.addEventListener("close", resolve));
  const options = { reconnect: false, wsFactory: () => Promise.resolve({ socket, encrypted: false }) };
  const nc = await connect(options);
  return {
    serverVersion: nc.info!.version,
    bucket: (name: string) => nc.jetstream().views.kv(name, { bindOnly: true }),
    deleteBucket: async (name: string) => void await (await nc.jetstreamManager()).streams.delete(`KV_${name}`),
    async [Symbol.asyncDispose]() {
      await nc.close();
      await closed;
    },
  };
}
