import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { memory } from "../../adapters/transport/memory/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { protocolContract } from "../../src/testing/mod.ts";
import { freePort } from "../support/wait.ts";
import { runCases } from "./run.ts";

const PROTOCOLS = {
  tcp: { adapter: tcp() },
  ws: { adapter: websocket() },
  memory: { adapter: memory() },
  http: { adapter: http(), skip: { streams: "a request has one response" } },
  dubbo: { adapter: dubbo(), skip: { streams: "Dubbo's protocol has no frames for them" } },
};

for (const [name, subject] of Object.entries(PROTOCOLS)) {
  runCases(`protocol ${name}`, protocolContract({ ...subject, protocol: { name }, freePort }));
}
