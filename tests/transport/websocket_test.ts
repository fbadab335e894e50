import { platformTransport } from "../../adapters/platform/websocket/platform_transport.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { transportContract } from "../contracts/transport.ts";

transportContract({ name: "ws", transport: webSocketTransport });
transportContract({ name: "wss", transport: webSocketTransport, tls: true });
transportContract({
  name: "ws from the platform's client",
  transport: { connect: platformTransport.connect, listen: webSocketTransport.listen },
  lacks: { pause: "a standard WebSocket cannot pause", bindErrors: "a standard WebSocket does not say why it failed" },
});
