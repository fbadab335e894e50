// It takes the same requests as Dunnart's `http`: the body is the array of arguments.
import fastify from "fastify";
import { SCHEMAS } from "./shapes.ts";

export async function serve(port) {
  const app = fastify();
  for (const [name, schema] of Object.entries(SCHEMAS)) {
    app.post(`/bench.Echo/${name}`, (request, reply) => void reply.send(schema.parse(request.body[0])));
  }
  await app.listen({ host: "127.0.0.1", port });
}
