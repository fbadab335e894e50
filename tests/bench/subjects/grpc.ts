import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import { drain, users } from "./shapes.ts";

const { Echo } = grpc.loadPackageDefinition(loadSync(`${import.meta.dirname}/echo.proto`));

export async function serve(port) {
  const server = new grpc.Server();
  const echo = ({ request }, reply) => reply(null, request);
  server.addService(Echo.service, {
    one: echo,
    list: echo,
    bytes: echo,
    many: (call) => Readable.from(users(call.request.count)).pipe(call),
  });
  await promisify(server.bindAsync).call(server, `127.0.0.1:${port}`, grpc.ServerCredentials.createInsecure());
}

export function connect(port) {
  const client = new Echo(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
  const [one, list, bytes] = ["one", "list", "bytes"].map((name) => promisify(client[name]).bind(client));
  return {
    one,
    list: async (users) => (await list({ users })).users,
    bytes: async (data) => (await bytes({ data })).data,
    stream: (count) => drain(client.many({ count })),
  };
}
