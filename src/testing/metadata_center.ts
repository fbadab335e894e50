import type { MetadataCenter, ServiceDefinition } from "../ports/centers.ts";
import { type ServiceId, serviceId } from "../service/method.ts";
import { AWKWARD_NAMES, type BackendRig, backendRig, type BackendSubject, UNREACHABLE } from "./backend.ts";
import { canonical, equal, eventually, LONG_WAIT } from "./expect.ts";
import { cases, type ContractCase, suite } from "./suite.ts";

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

const STORING = cases<BackendRig<MetadataCenter>>({
  async "keeps a definition after its provider has gone"({ open, unique }) {
    const [{ port: provider }, { port: tool }] = [await open(), await open()];
    equal(await tool.find(unique), [], "The definitions");
    const definition = definitionOf(serviceId(unique, "blue", "1.10"));
    await provider.publish(definition);
    await provider.close();
    equal(await tool.find(unique), [definition], "The definitions");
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
    equal((await center.find(unique)).map(canonical).sort(), definitions.map(canonical).sort(), "The definitions");
  },

  async "takes any text as a name"({ open, unique }) {
    const { port: center } = await open();
    const definitions = AWKWARD_NAMES.map((name) => definitionOf(serviceId(`${unique}.${name}`, name, name), name));
    for (const definition of definitions) await center.publish(definition);
    for (const definition of definitions) {
      equal(await center.find(definition.service.name), [definition], "The definitions");
    }
  },
});

const OUTAGES = cases<BackendRig<MetadataCenter>>({
  async "stores afterwards what was published during an outage"({ open, unique }) {
    const [provider, { port: tool }] = [await open({ timeout: 2000 }), await open()];
    await provider.cut();
    const definition = definitionOf(serviceId(unique));
    await provider.port.publish(definition);
    await provider.mend();
    await eventually(async () => equal(await tool.find(unique), [definition], "The definitions"), LONG_WAIT);
  },
}, "outages");

/** The contract of the `MetadataCenter` port. */
export function metadataCenterContract(subject: BackendSubject): ContractCase[] {
  const all = [...STORING, ...OUTAGES, ...UNREACHABLE];
  return suite<BackendRig<MetadataCenter>>(all, subject, (defer) => backendRig(subject, "metadataCenters", defer));
}
