import { toBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import grpc from "@grpc/grpc-js";
import { loadFileDescriptorSetFromBuffer } from "@grpc/proto-loader";
import { Readable } from "node:stream";
import { promisify } from "node:util";
import { FILES, implementation, loadsOver } from "./descriptors.ts";

const { Echo } = grpc.loadPackageDefinition(
  loadFileDescriptorSetFromBuffer(toBinary(FileDescriptorSetSchema, FILES), { defaults: true }),
);
const { many, ...unary } = implementation;
const eachUnary = (make) => Object.fromEntries(Object.keys(unary).map((name) => [name, make(name)]));

export async function serve(port) {
  const server = new grpc.Server();
  server.addService(Echo.service, {
    ...eachUnary((name) => ({ request }, reply) => reply(null, unary[name](request))),
    many: (call) => Readable.from(many(call.request)).pipe(call),
  });
  await promisify(server.bindAsync).call(server, `127.0.0.1:${port}`, grpc.ServerCredentials.createInsecure());
}

export function connect([port]) {
  const client = new Echo(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
  return loadsOver({ ...eachUnary((name) => promisify(client[name]).bind(client)), many: client.many.bind(client) });
}
