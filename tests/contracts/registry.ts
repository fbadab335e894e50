import assert from "node:assert/strict";
import type { Parameters } from "../../src/config/options.ts";
import type { ProviderRecord, Registry } from "../../src/ports/registry.ts";
import { matchesService, type ServiceId, serviceId } from "../../src/service/method.ts";
import { eventually, sleep } from "../support/wait.ts";
import { AWKWARD_NAMES, type Backend, type Cases, runSuite } from "./backend.ts";

/** A record whose address is never dialled. Its port tells it from others. */
export function providerOf(service: string | ServiceId, port: number, parameters: Parameters = {}): ProviderRecord {
  return {
    service: typeof service === "string" ? serviceId(service) : service,
    address: { protocol: "tcp", host: "127.0.0.1", port, path: "", tls: false },
    parameters: { application: "test-app", methods: "greet", ...parameters },
  };
}

/** Subscribes, and keeps each list that it is given, less the records that do not match. */
export async function follow(registry: Registry, wanted: string | ServiceId) {
  const service = typeof wanted === "string" ? serviceId(wanted) : wanted;
  const lists: ProviderRecord[][] = [];
  const subscription = await registry.subscribe({ service, parameters: { application: "test-app" } }, (providers) => {
    const matching = providers.filter((provider) => matchesService(service, provider.service));
    lists.push(matching.sort((a, b) => a.address.port - b.address.port));
  });
  const ports = () => lists.at(-1)!.map((provider) => provider.address.port);
  return {
    lists,
    subscription,
    ports,
    latest: () => lists.at(-1)!,
    /** Waits until the list holds exactly these ports. */
    reaches: (expected: number[], ms?: number) =>
      eventually(() => assert.ok(`${ports()}` === `${expected}`, `Listed [${ports()}], not [${expected}]`), ms),
  };
}

/** A registry may add parameters of its own. */
function assertSameRecord(actual: ProviderRecord, expected: ProviderRecord): void {
  assert.deepEqual(actual.service, expected.service);
  assert.deepEqual(actual.address, expected.address);
  for (const [key, value] of Object.entries(expected.parameters)) assert.equal(actual.parameters[key], value, key);
}

/** Gives a registry that lists `tcp://127.0.0.1` on these ports for the service, with `weight=200`. */
type Listing = (service: string, ports: number[]) => Promise<Registry>;

/** The part of the contract that holds even for a list that never changes. */
const READING: Record<string, (listing: Listing, service: string) => Promise<void>> = {
  async "gives the whole list before subscribe resolves"(listing, service) {
    const view = await follow(await listing(service, [1, 2]), service);
    assert.deepEqual(view.ports(), [1, 2]);
    const [first] = view.latest();
    assert.deepEqual(first.service, serviceId(service));
    assert.deepEqual(first.address, providerOf(service, 1).address);
    assert.equal(first.parameters.weight, "200");
  },

  async "serves a later subscriber after an earlier one has left"(listing, service) {
    const registry = await listing(service, [1]);
    await (await follow(registry, service)).subscription.close();
    assert.deepEqual((await follow(registry, service)).ports(), [1]);
  },

  async "can be closed twice"(listing, service) {
    const registry = await listing(service, [1]);
    const view = await follow(registry, service);
    await registry.close();
    await assert.doesNotReject(registry.close());
    assert.deepEqual(view.ports(), [1]);
  },
};

const CHANGING: Cases<Registry> = {
  async "follows providers as they come and go"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    const view = await follow(consumer.port, unique);
    assert.deepEqual(view.ports(), []);
    await provider.port.register(providerOf(unique, 1));
    await view.reaches([1]);
    await provider.port.register(providerOf(unique, 2));
    await view.reaches([1, 2]);
    await provider.port.unregister(providerOf(unique, 1));
    await view.reaches([2]);
    await provider.port.close();
    await view.reaches([]);
  },

  async "keeps every part of a record, whatever text it holds"({ open, unique }) {
    const record: ProviderRecord = {
      service: serviceId(unique, "blue", "1.10"),
      address: { protocol: "ws", host: "::1", port: 8443, path: "/rpc/v1", tls: true },
      parameters: { application: "test-app", methods: "a,b", "a.timeout": "50", note: "x&y=z /?#%+ größe 😀" },
    };
    await (await open()).port.register(record);
    const view = await follow((await open()).port, record.service);
    await view.reaches([8443]);
    assertSameRecord(view.latest()[0], record);
  },

  async "keeps services, groups and versions apart"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    await provider.port.register(providerOf(serviceId(unique, "a", "1"), 1));
    await provider.port.register(providerOf(serviceId(unique, "b", "1"), 1));
    await provider.port.register(providerOf(serviceId(unique, "a", "2"), 2));
    await provider.port.register(providerOf(serviceId(`${unique}.Inner`, "a", "1"), 3));
    await (await follow(consumer.port, serviceId(unique, "a", "1"))).reaches([1]);
    await (await follow(consumer.port, serviceId(unique, "*", "*"))).reaches([1, 1, 2]);
    await (await follow(consumer.port, serviceId(unique, "a,b", "1"))).reaches([1, 1]);
  },

  async "takes any text as an interface name"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    const names = AWKWARD_NAMES.map((name) => `${unique}.${name}`);
    for (const [i, name] of names.entries()) await provider.port.register(providerOf(name, i + 1));
    for (const [i, name] of names.entries()) await (await follow(consumer.port, name)).reaches([i + 1]);
  },

  async "replaces a record with no gap, and leaves the others the same objects"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    await provider.port.register(providerOf(unique, 1));
    await provider.port.register(providerOf(unique, 2, { weight: "1" }));
    const view = await follow(consumer.port, unique);
    await view.reaches([1, 2]);
    const [untouched] = view.latest();
    const seen = view.lists.length;
    await provider.port.register(providerOf(unique, 2, { weight: "7" }));
    await eventually(() => view.latest().length === 2 && view.latest()[1].parameters.weight === "7");
    for (const list of view.lists.slice(seen)) assert.ok(list.some(({ address }) => address.port === 2));
    assert.equal(view.latest()[0], untouched);
  },

  async "tells a closed subscription nothing, and others still"({ open, unique }) {
    const { port: registry } = await open();
    const [closed, live] = [await follow(registry, unique), await follow(registry, unique)];
    await closed.subscription.close();
    await registry.register(providerOf(unique, 1));
    await live.reaches([1]);
    assert.deepEqual(closed.ports(), []);
  },

  async "lists the providers of every service"({ open, unique }) {
    const [provider, tool] = [await open(), await open()];
    await provider.port.register(providerOf(`${unique}.A`, 1));
    await provider.port.register(providerOf(`${unique}.B`, 2));
    await provider.port.register(providerOf(`${unique}.C`, 3));
    await provider.port.unregister(providerOf(`${unique}.C`, 3));
    await eventually(async () => {
      const names = (await tool.port.list()).map(({ service }) => service.name);
      assert.deepEqual(names.filter((name) => name.startsWith(unique)).sort(), [`${unique}.A`, `${unique}.B`]);
    });
  },

  async "drops a provider that lost its network, keeps a live one, and lists it again later"({ open, unique }) {
    const [lost, live, consumer] = [await open(), await open(), await open()];
    await lost.port.register(providerOf(unique, 1));
    await live.port.register(providerOf(unique, 2));
    const view = await follow(consumer.port, unique);
    await view.reaches([1, 2]);
    const seen = view.lists.length;
    lost.network.cut();
    await view.reaches([2], 60_000);
    lost.network.mend();
    await view.reaches([1, 2], 60_000);
    for (const list of view.lists.slice(seen)) assert.ok(list.some(({ address }) => address.port === 2));
  },

  async "keeps the last list through an outage, then catches up"({ open, unique, session }) {
    const [provider, consumer] = [await open(), await open()];
    await provider.port.register(providerOf(unique, 1));
    await provider.port.register(providerOf(unique, 2));
    const view = await follow(consumer.port, unique);
    await view.reaches([1, 2]);
    const seen = view.lists.length;
    consumer.network.cut();
    await eventually(() => consumer.connected.at(-1) === false);
    await provider.port.unregister(providerOf(unique, 1));
    await provider.port.register(providerOf(unique, 3));
    await sleep(session * 1.5);
    assert.equal(view.lists.length, seen);
    consumer.network.mend();
    await view.reaches([2, 3], 60_000);
    await eventually(() => consumer.connected.at(-1) === true);
    for (const list of view.lists.slice(seen)) assert.ok(list.some(({ address }) => address.port === 2));
  },

  async "takes changes during an outage and applies them afterwards"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    await provider.port.register(providerOf(unique, 1));
    const view = await follow(consumer.port, unique);
    await view.reaches([1]);
    provider.network.cut();
    await eventually(() => provider.connected.at(-1) === false);
    await provider.port.register(providerOf(unique, 2));
    await provider.port.unregister(providerOf(unique, 1));
    provider.network.mend();
    await view.reaches([2], 60_000);
  },

  async "closes during an outage"({ open, unique }) {
    const { port: registry, network, connected } = await open();
    await registry.register(providerOf(unique, 1));
    await follow(registry, unique);
    network.cut();
    await eventually(() => connected.at(-1) === false);
    await assert.doesNotReject(registry.close());
  },

  async "refuses to open when the server is unreachable, naming it"({ open }) {
    await assert.rejects(open({ cut: true, timeout: 1000 }), /127\.0\.0\.1:\d+/);
  },

  async "opens without the server when check is false, and catches up"({ open, unique }) {
    await (await open()).port.register(providerOf(unique, 1));
    const late = await open({ cut: true, check: false, timeout: 2000 });
    await late.port.register(providerOf(unique, 2));
    const view = await follow(late.port, unique);
    assert.deepEqual(view.ports(), []);
    late.network.mend();
    await view.reaches([1, 2], 60_000);
  },
};

/** The whole contract of the `Registry` port. */
export function registryContract(backend: Backend): void {
  const reading: Cases<Registry> = {};
  for (const [name, run] of Object.entries(READING)) {
    reading[name] = ({ open, unique }) =>
      run(async (service, ports) => {
        // These cases judge the very first list, which after a stall would lack a provider with a short lease.
        const { port: provider } = await open({ session: 30_000 });
        for (const port of ports) await provider.register(providerOf(service, port, { weight: "200" }));
        return (await open()).port;
      }, unique);
  }
  runSuite(backend, "registries", "registry", { ...reading, ...CHANGING });
}

/** The part for a `fixed` registry. The rest is about changes and outages, and a fixed list has neither. */
export function fixedRegistryContract(name: string, listing: Listing): void {
  for (const [title, run] of Object.entries(READING)) Deno.test(`${name}: ${title}`, () => run(listing, "test.Fixed"));
}
