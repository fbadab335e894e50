import assert from "node:assert/strict";
import { staticRegistry } from "../../adapters/registry/static/mod.ts";
import type { RegistryOptions } from "../../src/config/options.ts";
import type { ProviderRecord } from "../../src/ports/registry.ts";
import { serviceId } from "../../src/service/method.ts";
import { registryContract } from "../../src/testing/mod.ts";
import { testHost } from "../contracts/backend.ts";
import { follow, providerOf } from "../contracts/registry.ts";
import { runCases } from "../contracts/run.ts";

function open(options: RegistryOptions, { host } = testHost()) {
  const settings = {
    ...options,
    protocol: "static",
    servers: options.address ? [options.address] : [],
    parameters: {},
    label: "static",
  };
  return staticRegistry().ports!.registries!.static(settings, host);
}

runCases(
  "static",
  registryContract({ adapter: staticRegistry(), listing: (_, providers) => ({ protocol: "static", providers }) }),
);

Deno.test("static: group and version come from the address, else from the consumer", async () => {
  const registry = await open({ providers: "tcp://127.0.0.1:1?group=a&version=1.10, ws://127.0.0.1:2/rpc" });
  const keys = async (group: string, version: string) => {
    let records: readonly ProviderRecord[] = [];
    await registry.subscribe({ service: serviceId("S", group, version), parameters: {} }, (list) => records = list);
    return records.map(({ service }) => service.key);
  };
  assert.deepEqual(await keys("b", "2"), ["a/S:1.10", "b/S:2"]);
  assert.deepEqual(await keys("a,b", "*"), ["a/S:1.10", "a,b/S:*"]);
});

Deno.test("static: registering changes nothing", async () => {
  const registry = await open({ providers: ["tcp://127.0.0.1:1"] });
  await registry.register(providerOf("S", 2));
  assert.equal(registry.fixed, true);
  assert.deepEqual((await follow(registry, "S")).ports(), [1]);
  assert.deepEqual((await registry.list()).map(({ address }) => address.port), [1]);
});

Deno.test("static: bad and idle settings are named", async () => {
  await assert.rejects(open({}), /no providers: set providers/);
  await assert.rejects(open({ providers: ["127.0.0.1"] }), /write protocol:\/\/host:port/);
  const application = testHost();
  await open(
    { address: "127.0.0.1:2", providers: ["tcp://127.0.0.1:1"], session: 500, password: "hunter2" },
    application,
  );
  assert.deepEqual(application.warnings.map(({ fields }) => fields), [{
    settings: ["password", "session", "address"],
  }]);
});
