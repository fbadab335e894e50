// grpc-js on Node: grpc_js.cjs PROTO call PORT, or grpc_js.cjs PROTO serve.
const process = require("node:process");
const { Buffer } = require("node:buffer");
const { promisify } = require("node:util");
const grpc = require("@grpc/grpc-js");

const [proto, role, port] = process.argv.slice(2);
const { Notes } = grpc.loadPackageDefinition(require("@grpc/proto-loader").loadSync(proto)).test;
const texts = async (stream) => (await stream.toArray()).map(({ text }) => text);

async function call() {
  const client = new Notes(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
  const echo = promisify(client.echo).bind(client);
  const metadata = new grpc.Metadata();
  metadata.set("id-bin", Buffer.from([255, 0]));
  const failure = await echo({ text: "missing" }, metadata).catch((error) => error);
  console.log(JSON.stringify({
    echo: (await echo({ text: "é" })).text,
    split: await texts(client.split({ text: "a b" })),
    join: await new Promise((resolve) => {
      const stream = client.join((error, note) => resolve(error ?? note.text));
      stream.write({ text: "a" });
      stream.end({ text: "b" });
    }),
    chat: await texts(client.chat().end({ text: "a" })),
    failure: [failure.code, failure.details, [...failure.metadata.get("id-bin")[0]]],
  }));
  client.close();
}

async function serve() {
  // Its connections are short, so that a client meets many GOAWAY frames.
  const server = new grpc.Server({ "grpc.max_connection_age_ms": 100 });
  server.addService(Notes.service, {
    echo: ({ request }, reply) => request.text ? reply(null, request) : reply({ code: 5, details: "no text" }),
  });
  console.log(
    "port",
    await promisify(server.bindAsync).call(server, "127.0.0.1:0", grpc.ServerCredentials.createInsecure()),
  );
}

(role === "call" ? call : serve)();
