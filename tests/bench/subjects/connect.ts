import { once } from "node:events";
import { createServer } from "node:http2";
import { createClient } from "@connectrpc/connect";
import { connectNodeAdapter, createGrpcTransport } from "@connectrpc/connect-node";
import { Echo, implementation, loadsOver } from "./descriptors.ts";

export async function serve(port) {
  const handler = connectNodeAdapter({
    routes: (router) => router.service(Echo, implementation),
    acceptCompression: [],
  });
  await once(createServer(handler).listen(port, "127.0.0.1"), "listening");
}

export function connect([port]) {
  return loadsOver(createClient(Echo, createGrpcTransport({ baseUrl: `http://127.0.0.1:${port}` })));
}
