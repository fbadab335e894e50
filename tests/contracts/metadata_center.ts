import assert from "node:assert/strict";
import type { MetadataCenter, ServiceDefinition } from "../../src/ports/centers.ts";
import { type ServiceId, serviceId } from "../../src/service/method.ts";
import { eventually } from "../support/wait.ts";
import { AWKWARD_NAMES, type Backend, type Cases, runSuite } from "./backend.ts";

export function definitionOf(service: ServiceId, application = "test-app", method = "greet"): ServiceDefinition {
  const text = { type: "string" };
  return {
    service,
    application,
    methods: [
      { name: method, kind: "unary", idempotent: true, args: [text], returns: text },
      { name: "chat", javaName: "talk", kind: "duplex", idempotent: false, args: [], yields: text, receives: {} },
    ],
  };
}

const CASES: Cases<MetadataCenter> = {
  async "keeps a definition after its provider has gone"({ open, unique }) {
    const [{ port: provider }, { port: tool }] = [await open(), await open()];
    assert.deepEqual(await tool.find(unique), []);
    const definition = definitionOf(serviceId(unique, "blue", "1.10"));
    await provider.publish(definition);
    await provider.close();
    assert.deepEqual(await tool.find(unique), [definition]);
  },

  async "keeps one definition for each group, version and application"({ open, unique }) {
    const { port: center } = await open();
    const definitions = [
      definitionOf(serviceId(unique)),
      definitionOf(serviceId(unique, "1")),
      definitionOf(serviceId(unique, "", "1")),
      definitionOf(serviceId(unique), "other-app"),
    ];
    await center.publish(definitionOf(serviceId(unique), "test-app", "replaced"));
    await center.publish(definitionOf(serviceId(`${unique}.Inner`)));
    for (const definition of definitions) await center.publish(definition);
    assert.deepEqual(new Set(await center.find(unique)), new Set(definitions));
  },

  async "takes any text as a name"({ open, unique }) {
    const { port: center } = await open();
    const definitions = AWKWARD_NAMES.map((name) => definitionOf(serviceId(`${unique}.${name}`, name, name), name));
    for (const definition of definitions) await center.publish(definition);
    for (const definition of definitions) assert.deepEqual(await center.find(definition.service.name), [definition]);
  },

  async "stores afterwards what was published during an outage"({ open, unique }) {
    const [provider, { port: tool }] = [await open({ timeout: 2000 }), await open()];
    provider.network.cut();
    const definition = definitionOf(serviceId(unique));
    await provider.port.publish(definition);
    provider.network.mend();
    await eventually(async () => assert.deepEqual(await tool.find(unique), [definition]), 60_000);
  },

  async "refuses to open when the server is unreachable, naming it"({ open }) {
    await assert.rejects(open({ cut: true, timeout: 1000 }), /127\.0\.0\.1:\d+/);
  },
};

/** The contract of the `MetadataCenter` port. */
export function metadataCenterContract(backend: Backend): void {
  runSuite(backend, "metadataCenters", "metadata centre", CASES);
}
