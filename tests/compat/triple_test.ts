import assert from "node:assert/strict";
import { projectOn } from "./support/project.ts";

const PRELUDE = `
  import { Bootstrap, defineService, ReferenceConfig } from "@dunnart/rpc";
  import { allAdapters } from "@dunnart/rpc/all";
  import { http } from "@dunnart/rpc/http";
  const Echo = defineService("Echo", { echo: {} });
  const input = JSON.parse(Deno.args[0]);
`;
const PROVIDER = `${PRELUDE}
  const app = await new Bootstrap().use(...allAdapters()).protocol({ name: input, host: "127.0.0.1", port: 0 })
    .service({ interface: Echo, ref: { echo: (value) => value } }).start();
  console.log("port", new URL(app.addresses()[0]).port);
`;
const CONSUMER = `${PRELUDE}
  const results = [];
  for (const adapters of [[http()], allAdapters()]) {
    await using app = new Bootstrap().use(...adapters).consumer({ timeout: 20000, connectTimeout: 20000 });
    const proxy = await new ReferenceConfig({ interface: Echo, url: "tri://127.0.0.1:" + input }).get(app);
    results.push((await proxy.echo(new Date(5))).getTime());
  }
  console.log(JSON.stringify(results));
`;

for (const [from, to, protocol] of [["current", "released", "http"], ["released", "current", "tri"]] as const) {
  Deno.test(`a ${from} program that calls tri:// reaches a ${to} ${protocol} provider`, async () => {
    using consumers = projectOn(from);
    using providers = projectOn(to);
    providers.write("tri_provider.ts", PROVIDER);
    consumers.write("tri_consumer.ts", CONSUMER);
    await using provider = providers.start("tri_provider.ts", protocol);
    const [, port] = await provider.waitFor(/port (\d+)\n/);
    assert.deepEqual(await consumers.ask("tri_consumer.ts", port), [5, 5]);
  });
}
