/** Finds the provider through a registry, calls it on each protocol, and prints what it was told. */

import { Bootstrap, ReferenceConfig } from "@dunnart/rpc";
import { allAdapters } from "@dunnart/rpc/all";
import { Peer, peer } from "./services.ts";

const { registry, application } = JSON.parse(Deno.args[0]);
const records = {};

function keepRecords(endpoints) {
  for (const { provider } of endpoints) records[provider.address.protocol] = provider;
  return endpoints;
}

await using app = await new Bootstrap()
  .use(...allAdapters(), { routers: { keepRecords: () => keepRecords } })
  .application({ name: "front", ...application })
  .registry(registry)
  .consumer({ group: peer.group, version: peer.version, router: "keepRecords", connectTimeout: 30_000 })
  .start();

const found = {};
for (const protocol of ["tcp", "ws", "http", "dubbo"]) {
  const reference = new ReferenceConfig({ interface: Peer, protocol });
  const proxy = await reference.get(app);
  found[protocol] = {
    greeting: await proxy.greet("Ada"),
    blocked: await proxy.mirror(1).catch((error) => error.code),
    timeout: reference.explain("timeout", "greet").value,
    retries: reference.explain("retries", "greet").value,
    record: records[protocol],
  };
}
console.log(JSON.stringify(found));
