import type { Address } from "../../src/ports/address.ts";
import type { Channel, ChannelOptions } from "../../src/ports/protocol.ts";
import type { Transport } from "../../src/ports/transport.ts";
import { nativeChannel } from "../../src/wire/native/channel.ts";
import { platformConnect } from "../platform/websocket/platform.ts";

/** Node 20 has no `WebSocket` and Deno's stalls, so server runtimes load our own. A page never does. */
const connect: Transport["connect"] = async (address, options) => {
  if (typeof globalThis.process?.getBuiltinModule !== "function") return await platformConnect(address, options);
  const { webSocketTransport } = await import("../platform/websocket/server_runtimes.ts");
  return await webSocketTransport.connect(address, options);
};

export function openChannel(address: Address, options: ChannelOptions): Channel {
  return nativeChannel({ connect }, address, options);
}
