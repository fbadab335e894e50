// Its TCP transporter with a fixed node list, its default JSON serializer, and its own validator.
import moleculer from "moleculer";
import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import { drain, users } from "./shapes.ts";

const USER = { id: "number", name: "string", email: "string", active: "boolean", score: "number" };

function broker(nodeID, port) {
  const urls = [`127.0.0.1:${port}/provider`, `127.0.0.1:${port + 1}/consumer`];
  const options = { udpDiscovery: false, urls, gossipPeriod: 0.2, maxPacketSize: 2 ** 24 };
  return new moleculer.ServiceBroker({
    nodeID,
    logger: false,
    requestTimeout: 10_000,
    transporter: { type: "TCP", options },
  });
}

export async function serve(port) {
  const provider = broker("provider", port);
  provider.createService({
    name: "echo",
    actions: {
      one: { params: USER, handler: ({ params }) => params },
      list: {
        params: { users: { type: "array", items: { type: "object", props: USER } } },
        handler: ({ params }) => params.users,
      },
      bytes: { params: { base64: "string" }, handler: ({ params }) => params.base64 },
      stream: ({ params }) => Readable.from(users(params.count)),
    },
  });
  await provider.start();
}

export async function connect(port) {
  const consumer = broker("consumer", port);
  await consumer.start();
  await consumer.waitForServices("echo", 20_000, 50);
  return {
    one: (user) => consumer.call("echo.one", user),
    list: (users) => consumer.call("echo.list", { users }),
    // JSON would write a Buffer as an array of numbers, which is many times slower.
    bytes: async (bytes) =>
      Buffer.from(
        await consumer.call("echo.bytes", { base64: Buffer.from(bytes.buffer).toString("base64") }),
        "base64",
      ),
    stream: async (count) => drain(await consumer.call("echo.stream", { count })),
  };
}
