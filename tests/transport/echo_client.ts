// Has 3 MiB echoed by the address in its argument, with no ssl settings, and prints how much came back.
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { parseAddress } from "../../src/ports/address.ts";
import { dialOptions, MiB, pattern, Probe } from "./support.ts";

const address = parseAddress(process.argv[2]);
const transport = address.protocol === "ws" ? webSocketTransport : socketTransport;
const probe = new Probe(await transport.connect(address, dialOptions())).start();
probe.link.write(pattern(3 * MiB));
console.log(`echoed ${(await probe.receive(3 * MiB)).equals(pattern(3 * MiB))}`);
probe.link.end();
