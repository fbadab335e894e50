import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { transportContract } from "../contracts/transport.ts";

transportContract({ name: "tcp", transport: socketTransport });
transportContract({ name: "tcp with TLS", transport: socketTransport, tls: true });
