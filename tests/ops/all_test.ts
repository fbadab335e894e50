import assert from "node:assert/strict";
import { allAdapters } from "../../adapters/all.ts";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { metricsText, ops } from "../../adapters/ops/mod.ts";
import { otel } from "../../adapters/otel/mod.ts";
import { dnsRegistry } from "../../adapters/registry/dns/mod.ts";
import { nacos } from "../../adapters/registry/nacos/mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { staticRegistry } from "../../adapters/registry/static/mod.ts";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { memory } from "../../adapters/transport/memory/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { triple } from "../../adapters/transport/triple/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { Bootstrap, ReferenceConfig } from "../../mod.ts";
import { ROOT, spawn } from "../support/process.ts";
import { scrape, Work, worker } from "./support.ts";

function namesOf(adapters) {
  const tables = adapters.flatMap(({ ports, ...extensions }) => Object.entries({ ...extensions, ...ports }));
  const names = tables.flatMap(([table, entries]) => [table, ...Object.keys(entries).map((it) => `${table} ${it}`)]);
  return [...new Set(names)].sort();
}

Deno.test("allAdapters() has exactly the names of the real adapters, tcp first", () => {
  const registries = [staticRegistry, dnsRegistry, nats, zookeeper, nacos];
  const real = [tcp, websocket, http, triple, memory, dubbo, ...registries, ops, otel]
    .map((make) => make());
  assert.deepEqual(namesOf(allAdapters()), namesOf(real));
  assert.deepEqual(Object.keys(allAdapters()[0].ports.protocols), ["tcp"]);
  const traitsOf = (adapters) =>
    new Map(
      adapters.flatMap(({ ports }) => Object.entries(ports.protocols ?? {}))
        .map(([name, { load: _, rank: __, ...traits }]) => [name, traits]),
    );
  assert.deepEqual(traitsOf(allAdapters()), traitsOf(real));
});

Deno.test("settings alone choose among all adapters", async () => {
  const protocols = Object.fromEntries(
    ["tcp", "ws", "http", "dubbo", "tri", "memory"].map((name) => [name, { port: 0 }]),
  );
  await using provider = await new Bootstrap().use(...allAdapters()).configure({ protocols, metrics: {}, tracing: {} })
    .service({ interface: Work, ref: worker }).start();
  for (const address of provider.addresses()) {
    await using consumer = new Bootstrap().use(...allAdapters()).registry({ providers: [address] });
    const work = await new ReferenceConfig({ interface: Work, timeout: 20_000 }).get(consumer);
    assert.equal(await work.add(1, 2), 3);
  }
  assert.equal(scrape(metricsText(provider)).value("provider_requests_total", { method: "add" }), 6);
});

Deno.test("the /all entry loads no adapter until it is used, and the root entry none of the observers", async () => {
  async function staticImports(entry) {
    const { stdout } = await spawn(Deno.execPath(), ["info", "--json", entry], { cwd: ROOT }).exited;
    const { roots, modules } = JSON.parse(stdout);
    const reached = new Set(roots);
    for (const specifier of reached) {
      for (const { code, isDynamic } of modules.find((it) => it.specifier === specifier)?.dependencies ?? []) {
        if (code && !isDynamic) reached.add(code.specifier);
      }
    }
    return [...reached].map((specifier) => specifier.replace(new URL("../../", import.meta.url).href, ""));
  }
  const outsideCore = (await staticImports("adapters/all.ts")).filter((path) => !path.startsWith("src/"));
  assert.deepEqual(outsideCore.filter((path) => !path.endsWith("/traits.ts")), [
    "adapters/all.ts",
    "adapters/platform/cache_files.ts",
    "adapters/platform/external_host.ts",
    "adapters/util.ts",
  ]);
  assert.deepEqual((await staticImports("mod.ts")).filter((path) => path.startsWith("src/observe/")), []);
});
