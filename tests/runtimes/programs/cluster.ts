/** Three `node:cluster` workers, started in turn with the same settings. Each stops at SIGTERM, or with the primary. */
import cluster from "node:cluster";
import process from "node:process";
import { Bootstrap, defineService } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { nats } from "@dunnart/rpc/nats";
import { tcp } from "@dunnart/rpc/tcp";

const { protocol, registry, ssl } = JSON.parse(process.argv[2]);

if (cluster.isPrimary) {
  const reports = [];
  for (let i = 0; i < 3; i++) reports.push(await new Promise((resolve) => cluster.fork().once("message", resolve)));
  console.log(`ready ${JSON.stringify(reports)}`);
} else {
  const app = new Bootstrap().use(tcp(), http(), nats()).protocol(protocol).ssl(ssl ?? {}).stopOnSignal()
    .service({ interface: defineService("Worker", { pid: {} }), ref: { pid: () => process.pid }, warmup: 0 });
  if (registry) app.registry(registry);
  process.on("disconnect", () => process.exit());
  const report = await app.start().then(() => ({ url: app.addresses()[0] }), ({ message }) => ({ error: message }));
  process.send!({ pid: process.pid, ...report });
}
