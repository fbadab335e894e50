// As users get it: through the proxy and the default chain, with validation and a deadline.
import { z } from "zod";
import { Bootstrap, defineService } from "../../../mod.ts";
import { ops } from "../../../adapters/ops/mod.ts";
import { tcp } from "../../../adapters/transport/tcp/mod.ts";
import { triple } from "../../../adapters/transport/triple/mod.ts";
import { websocket } from "../../../adapters/transport/websocket/mod.ts";
import { drain, User, users } from "./shapes.ts";

const Bench = defineService("bench.Echo", {
  one: { args: [User], returns: User },
  list: { args: [z.array(User)], returns: z.array(User) },
  bytes: { args: [z.instanceof(Uint8Array)], returns: z.instanceof(Uint8Array) },
  stream: { args: [z.number()], yields: User },
});

function bootstrap(variant) {
  const app = new Bootstrap().use(tcp(), websocket(), triple());
  return variant === "metrics" ? app.use(ops()).metrics() : app;
}

const protocolOf = (variant) => variant === "ws" || variant === "tri" ? variant : "tcp";

export async function serve(port, variant) {
  const ref = { one: (value) => value, list: (value) => value, bytes: (value) => value, stream: users };
  await bootstrap(variant).protocol({ name: protocolOf(variant), port })
    .service({ interface: Bench, ref }).start();
}

export async function connect(port, variant) {
  const url = `${protocolOf(variant)}://127.0.0.1:${port}`;
  const app = await bootstrap(variant).reference({ interface: Bench, url, timeout: 10_000 }).start();
  const { one, list, bytes, stream } = app.getCache().get(Bench);
  return { one, list, bytes, stream: (count) => drain(stream(count)) };
}
