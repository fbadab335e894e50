// Echoes over the transport named by its argument, and prints its port and its warnings.
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { consoleLogger } from "../../src/util/logger.ts";
import { listenOptions } from "./support.ts";

// Deno 2.9 sets up its signal handling half a second after it starts, and panics if no file descriptor is free then.
// A signal listener makes it do so now.
Deno.addSignalListener("SIGINT", () => Deno.exit());

const transport = process.argv[2] === "ws" ? webSocketTransport : socketTransport;
const listener = await transport.listen(listenOptions({ log: consoleLogger }), (link) => {
  link.start({ data: (chunk) => link.write(chunk.slice()), close() {} });
});
console.log(`port ${listener!.port}`);
