/** Serves on every released protocol until SIGTERM, and registers if it is given a registry. */

import { Bootstrap } from "@dunnart/rpc";
import { allAdapters } from "@dunnart/rpc/all";
import { peer, stopping } from "./services.ts";

const { registry, application, settings } = JSON.parse(Deno.args[0]) ?? {};

const app = new Bootstrap().use(...allAdapters()).application({ name: "shop", shutwait: 60_000, ...application });
for (const name of ["tcp", "ws", "http", "dubbo"]) app.protocol({ name, port: 0 });
if (registry) app.registry(registry);
app.on("state", ({ state }) => state === "stopping" && stopping.resolve());

await app.service({ ...peer, ...settings }).stopOnSignal().start();
console.log(`serving ${JSON.stringify(app.addresses())}`);
await app.await();
