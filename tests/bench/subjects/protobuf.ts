// Dunnart as plain gRPC, through the proxy and the default chain, with a deadline.
import { Bootstrap } from "../../../mod.ts";
import { defineProtobufService, triple } from "../../../adapters/transport/triple/mod.ts";
import { Echo, implementation, loadsOver } from "./descriptors.ts";

const Bench = defineProtobufService(Echo);

export async function serve(port) {
  await new Bootstrap().use(triple()).protocol({ name: "tri", port })
    .service({ interface: Bench, ref: implementation }).start();
}

export async function connect([port]) {
  const reference = { interface: Bench, url: `tri://127.0.0.1:${port}`, timeout: 10_000 };
  const app = await new Bootstrap().use(triple()).reference(reference).start();
  return loadsOver(app.getCache().get(Bench));
}
