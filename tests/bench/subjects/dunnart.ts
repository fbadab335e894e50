// As users get it: through the proxy and the default chain, with validation and a deadline.
// A variant is a protocol, or one of these over `tcp`: `metrics`, `strict`, or `parse`, whose handlers parse their result.
import { z } from "zod";
import { Bootstrap, defineService } from "../../../mod.ts";
import { ops } from "../../../adapters/ops/mod.ts";
import { http } from "../../../adapters/transport/http/mod.ts";
import { tcp } from "../../../adapters/transport/tcp/mod.ts";
import { triple } from "../../../adapters/transport/triple/mod.ts";
import { websocket } from "../../../adapters/transport/websocket/mod.ts";
import { drain, eachMethod, User, users } from "./shapes.ts";

const ADAPTERS = { tcp, ws: websocket, http, tri: triple };
const protocolOf = (variant) => variant in ADAPTERS ? variant : "tcp";

const echoOf = (schema) => ({ args: [schema], returns: schema });
const METHODS = {
  ...eachMethod((_, schema) => echoOf(schema)),
  bytes: echoOf(z.instanceof(Uint8Array)),
  stream: { args: [z.number()], yields: User },
};
const contractOf = (variant) => defineService("bench.Echo", METHODS, { strict: variant === "strict" });

function bootstrap(variant) {
  const app = new Bootstrap().use(ADAPTERS[protocolOf(variant)]());
  return variant === "metrics" ? app.use(ops()).metrics() : app;
}

export async function serve(port, variant) {
  const echo = (value) => value;
  const ref = {
    ...eachMethod((_, schema) => variant === "parse" ? (value) => schema.parse(value) : echo),
    bytes: echo,
    stream: users,
  };
  await bootstrap(variant).protocol({ name: protocolOf(variant), port })
    .service({ interface: contractOf(variant), ref }).start();
}

export async function connect(ports, variant) {
  const contract = contractOf(variant);
  const url = ports.map((port) => `${protocolOf(variant)}://127.0.0.1:${port}`).join(";");
  const app = await bootstrap(variant).reference({ interface: contract, url, timeout: 10_000 }).start();
  const proxy = app.getCache().get(contract);
  return { ...eachMethod((name) => proxy[name]), bytes: proxy.bytes, stream: (count) => drain(proxy.stream(count)) };
}
