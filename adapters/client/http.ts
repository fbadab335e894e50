import type { Address } from "../../src/ports/address.ts";
import type { Channel, ChannelOptions } from "../../src/ports/protocol.ts";
import { WorkerChannel } from "../transport/http/worker_channel.ts";

/** A Worker's channel suits every runtime here: it needs only `fetch`, and does nothing between calls. */
export function openChannel(address: Address, options: ChannelOptions): Channel {
  return new WorkerChannel(address, options, new Map());
}
