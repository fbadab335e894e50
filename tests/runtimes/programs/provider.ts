/** Serves the conformance service in every way that this runtime can, until a signal. It never calls `exit`. */
import process from "node:process";
import { Bootstrap, type SslOptions } from "@dunnart/rpc";
import { loadConfig } from "@dunnart/rpc/config";
import { dubbo } from "@dunnart/rpc/dubbo";
import { http } from "@dunnart/rpc/http";
import { nats } from "@dunnart/rpc/nats";
import { tcp } from "@dunnart/rpc/tcp";
import { websocket } from "@dunnart/rpc/ws";
import { Conformance, TOKEN } from "./contract.ts";
import { createHandlers } from "./handlers.ts";
import { mount } from "./mount.ts";

export interface ProviderPlan {
  config: string;
  /** An application with TLS for each of these. */
  tls: Record<string, SslOptions>;
  /** Where Hono is installed. Without it nothing is mounted. */
  tools?: string;
}

export interface ProviderReport {
  /** What the runtime says that it is. */
  version: string;
  plain: string[];
  tls: Record<string, string[]>;
  mounted: Record<string, string[]>;
}

const plan: ProviderPlan = JSON.parse(process.argv[2]);
const ref = createHandlers(process.env.RUNTIME!, (): boolean => app.state === "stopping");
const create = () => new Bootstrap().use(tcp(), websocket(), http(), dubbo(), nats()).stopOnSignal();

const app = await create().configure(await loadConfig(plan.config)).service({ interface: Conformance, ref }).start();
const { deno, bun, node } = process.versions;
const report: ProviderReport = {
  version: deno ? `Deno ${deno}` : bun ? `Bun ${bun}` : `Node ${node}`,
  plain: app.addresses(),
  tls: {},
  mounted: {},
};

for (const [name, ssl] of Object.entries(plan.tls)) {
  const secure = create().ssl(ssl).service({ interface: Conformance, ref, token: TOKEN });
  for (const name of ["tcp", "ws", "http", "dubbo"]) secure.protocol({ name, port: 0, sslEnabled: true });
  report.tls[name] = (await secure.start()).addresses();
}

if (plan.tools) report.mounted = await mount(ref, plan.tools);

console.log(`ready ${JSON.stringify(report)}`);
await app.await();
console.log("stopped");
