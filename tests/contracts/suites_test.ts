/** The suites themselves: they must fail an adapter that breaks its contract, and refuse a skip that says nothing. */
import assert from "node:assert/strict";
import { staticRegistry } from "../../adapters/registry/static/mod.ts";
import { memoryTransport } from "../../adapters/transport/memory/transport.ts";
import { configCenterContract, registryContract, transportContract } from "../../src/testing/mod.ts";
import { backendAdapter } from "../../src/adapter.ts";

const run = (cases, words) => cases.find(({ name }) => name.includes(words)).run();

Deno.test("a skip needs a reason and a name that the suite has", () => {
  const skipping = (skip) => transportContract({ transport: memoryTransport, skip });
  assert.throws(() => skipping({ pause: " " }), /Give the reason/);
  assert.throws(() => skipping({ pauze: "no" }), /did you mean "pause"/);
  const skipped = skipping({ pause: "it cannot", "a port in use is an error that says so": "no ports" })
    .filter(({ skip }) => skip);
  assert.deepEqual(skipped.map(({ skip }) => skip), ["it cannot", "it cannot", "it cannot", "no ports"]);
  assert.match(skipped[0].name, /\(skipped: it cannot\)$/);
});

Deno.test("a transport that damages a byte fails, and its listener is still closed", async () => {
  let open = 0;
  const transport = {
    async listen(options, accept) {
      const { port, close } = await memoryTransport.listen(options, accept);
      open++;
      return { port, close: () => (open--, close()) };
    },
    async connect(address, options) {
      const link = await memoryTransport.connect(address, options);
      const write = link.write.bind(link);
      link.write = (bytes) => write(bytes.length > 200 ? bytes.with(200, ~bytes[200]) : bytes);
      return link;
    },
  };
  await assert.rejects(
    run(transportContract({ transport }), "awkward size"),
    /differ from those sent, from offset 200/,
  );
  assert.equal(open, 0);
});

Deno.test("a registry that leaves a provider out fails", async () => {
  const listing = (_service, addresses) => ({ protocol: "static", providers: addresses.slice(1) });
  await assert.rejects(
    run(registryContract({ adapter: staticRegistry(), listing }), "whole list"),
    /The ports listed: expected \[1,2\], got \[2\]/,
  );
});

Deno.test("a config centre that forgets fails, and outages are never passed over in silence", async () => {
  const nothing = () => Promise.resolve();
  const center = { get: nothing, set: nothing, close: nothing, keys: () => Promise.resolve([]) };
  const adapter = backendAdapter({ schemes: ["void"], configCenter: () => Promise.resolve(center) });
  const cases = configCenterContract({ adapter, access: () => ({ options: { address: "void://here" } }) });
  await assert.rejects(run(cases, "stores, replaces"), /The text: expected .*, got undefined/);
  await assert.rejects(run(cases, "fails a write"), /give a reason under skip\.outages/);
  await assert.rejects(run(cases, "refuses to open"), /give a reason under skip\.outages/);
});
