// Its TCP transporter with a fixed node list. The variant is the serializer.
import moleculer from "moleculer";
import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { drain, eachMethod, users } from "./shapes.ts";

const providerId = (port) => `provider-${port}`;

function broker(nodeID, serializer, options) {
  return new moleculer.ServiceBroker({
    nodeID,
    serializer,
    logger: false,
    validator: false,
    skipProcessEventRegistration: true,
    requestTimeout: 10_000,
    transporter: {
      type: "TCP",
      // Hundreds of gossiping brokers would take time from every subject, and by default it keeps only 32 connections.
      options: { udpDiscovery: false, gossipPeriod: 86_400, maxConnections: 1024, maxPacketSize: 2 ** 24, ...options },
    },
  });
}

export async function serve(port, serializer) {
  const provider = broker(providerId(port), serializer, { port });
  provider.createService({
    name: "echo",
    actions: {
      ...eachMethod((_, schema) => ({ params }) => schema.parse(params)),
      bytes: ({ params }) => params.data,
      stream: ({ params }) => Readable.from(users(params.count)),
    },
  });
  await provider.start();
}

export async function connect(ports, serializer) {
  const urls = ports.map((port) => `127.0.0.1:${port}/${providerId(port)}`);
  const consumer = broker(randomUUID().slice(0, 8), serializer, { urls });
  await consumer.start();
  // One round of gossip with each provider finds its actions.
  const { tx } = consumer.transit;
  for (const port of ports) tx.sendGossipToRandomEndpoint({}, [tx.getNode(providerId(port))]);
  while (consumer.registry.getActionEndpoints("echo.small")?.count() !== ports.length) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }

  const caller = (action) => (params) => consumer.call(action, params);
  const echoBytes = (data) => consumer.call("echo.bytes", { data });
  return {
    ...eachMethod((name) => caller(`echo.${name}`)),
    // JSON would write a Buffer as an array of numbers, which is many times slower than base64.
    bytes: serializer === "JSON"
      ? async (bytes) => Buffer.from(await echoBytes(Buffer.from(bytes.buffer).toString("base64")), "base64")
      : (bytes) => echoBytes(Buffer.from(bytes.buffer)),
    stream: async (count) => drain(await consumer.call("echo.stream", { count })),
  };
}
