import { nats } from "../../adapters/registry/nats/mod.ts";
import type { Backend } from "../contracts/backend.ts";
import { configCenterContract } from "../contracts/config_center.ts";
import { metadataCenterContract } from "../contracts/metadata_center.ts";
import { registryContract } from "../contracts/registry.ts";
import { startNats } from "../support/nats.ts";

for (const [protocol, port] of [["nats+ws", "wsPort"], ["nats", "port"]] as const) {
  const backend: Backend = {
    name: protocol,
    adapter: nats(),
    protocol,
    session: 1500,
    async start() {
      const server = await startNats();
      return { ...server, port: server[port] };
    },
  };
  registryContract(backend);
  configCenterContract(backend);
  metadataCenterContract(backend);
}
