import { resolveBackend } from "../config/backend.ts";
import type { RegistryOptions } from "../config/options.ts";
import type { Adapter } from "../ports/adapter.ts";
import type { ProviderRecord, Registry } from "../ports/registry.ts";
import { serviceId } from "../service/method.ts";
import { sleep } from "../util/time.ts";
import {
  AWKWARD_NAMES,
  type BackendRig,
  backendRig,
  type BackendSubject,
  observedHost,
  openPort,
  uniqueName,
  UNREACHABLE,
} from "./backend.ts";
import { equal, eventually, LONG_WAIT, ok, until } from "./expect.ts";
import { follow, providerOf } from "./providers.ts";
import { cases, type ContractCase, suite, type SuiteOptions } from "./suite.ts";

/** A registry to test whose list is kept by something else, so that providers announce nothing in it. */
export interface ReadOnlyRegistrySubject extends SuiteOptions {
  /** The adapter that opens it. */
  readonly adapter: Adapter;
  /** Gives the settings of a registry that lists these addresses, such as `tcp://127.0.0.1:1?weight=200`. */
  listing(service: string, addresses: string[]): RegistryOptions | Promise<RegistryOptions>;
}

/** A registry may add parameters of its own. */
function sameRecord(actual: ProviderRecord, expected: ProviderRecord): void {
  equal(actual.service, expected.service, "The service");
  equal(actual.address, expected.address, "The address");
  for (const [key, value] of Object.entries(expected.parameters)) {
    equal(actual.parameters[key], value, `The parameter ${key}`);
  }
}

function neverLacked(lists: ProviderRecord[][], port: number): void {
  ok(
    lists.every((list) => list.some(({ address }) => address.port === port)),
    "A live provider was left out of a list",
  );
}

interface ReadingRig {
  /** Gives a registry that lists `tcp://127.0.0.1` on these ports for the service, with `weight=200`. */
  listing(ports: number[]): Promise<Registry>;
  readonly unique: string;
}

/** The part of the contract that holds even for a list that never changes. */
const READING = cases<ReadingRig>({
  async "gives the whole list before subscribe resolves"({ listing, unique: service }) {
    const view = await follow(await listing([1, 2]), service);
    equal(view.ports(), [1, 2], "The ports listed");
    const [first] = view.latest();
    equal(first.service, serviceId(service), "The service");
    equal(first.address, providerOf(service, 1).address, "The address");
    equal(first.parameters.weight, "200", "The weight");
  },

  async "serves a later subscriber after an earlier one has left"({ listing, unique: service }) {
    const registry = await listing([1]);
    await (await follow(registry, service)).subscription.close();
    equal((await follow(registry, service)).ports(), [1], "The ports listed");
  },

  async "can be closed twice"({ listing, unique: service }) {
    const registry = await listing([1]);
    const view = await follow(registry, service);
    await registry.close();
    await registry.close();
    equal(view.ports(), [1], "The ports listed");
  },
});

const CHANGING = cases<BackendRig<Registry>>({
  async "follows providers as they come and go"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    const view = await follow(consumer.port, unique);
    equal(view.ports(), [], "The ports listed");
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
    sameRecord(view.latest()[0], record);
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
    await until(() => view.latest()[1]?.parameters.weight === "7", "the new weight");
    neverLacked(view.lists.slice(seen), 2);
    ok(view.latest()[0] === untouched, "An unchanged record became another object");
  },

  async "tells a closed subscription nothing, and others still"({ open, unique }) {
    const { port: registry } = await open();
    const [closed, live] = [await follow(registry, unique), await follow(registry, unique)];
    await closed.subscription.close();
    await registry.register(providerOf(unique, 1));
    await live.reaches([1]);
    equal(closed.ports(), [], "The ports listed");
  },

  async "lists the providers of every service"({ open, unique }) {
    const [provider, tool] = [await open(), await open()];
    await provider.port.register(providerOf(`${unique}.A`, 1));
    await provider.port.register(providerOf(`${unique}.B`, 2));
    await provider.port.register(providerOf(`${unique}.C`, 3));
    await provider.port.unregister(providerOf(`${unique}.C`, 3));
    await eventually(async () => {
      const names = (await tool.port.list()).map(({ service }) => service.name);
      equal(
        names.filter((name) => name.startsWith(unique)).sort(),
        [`${unique}.A`, `${unique}.B`],
        "The services listed",
      );
    });
  },
});

const OUTAGES = cases<BackendRig<Registry>>({
  async "drops a provider that lost its network, keeps a live one, and lists it again later"({ open, unique }) {
    const [lost, live, consumer] = [await open(), await open(), await open()];
    await lost.port.register(providerOf(unique, 1));
    await live.port.register(providerOf(unique, 2));
    const view = await follow(consumer.port, unique);
    await view.reaches([1, 2]);
    const seen = view.lists.length;
    await lost.cut();
    await view.reaches([2], LONG_WAIT);
    await lost.mend();
    await view.reaches([1, 2], LONG_WAIT);
    neverLacked(view.lists.slice(seen), 2);
  },

  async "keeps the last list through an outage, then catches up"({ open, unique, session }) {
    const [provider, consumer] = [await open(), await open()];
    await provider.port.register(providerOf(unique, 1));
    await provider.port.register(providerOf(unique, 2));
    const view = await follow(consumer.port, unique);
    await view.reaches([1, 2]);
    const seen = view.lists.length;
    await consumer.cut();
    await until(() => consumer.connected.at(-1) === false, "the registry event with connected: false");
    await provider.port.unregister(providerOf(unique, 1));
    await provider.port.register(providerOf(unique, 3));
    await sleep(session * 1.5);
    equal(view.lists.length, seen, "The number of lists given");
    await consumer.mend();
    await view.reaches([2, 3], LONG_WAIT);
    await until(() => consumer.connected.at(-1) === true, "the registry event with connected: true");
    neverLacked(view.lists.slice(seen), 2);
  },

  async "takes changes during an outage and applies them afterwards"({ open, unique }) {
    const [provider, consumer] = [await open(), await open()];
    await provider.port.register(providerOf(unique, 1));
    const view = await follow(consumer.port, unique);
    await view.reaches([1]);
    await provider.cut();
    await until(() => provider.connected.at(-1) === false, "the registry event with connected: false");
    await provider.port.register(providerOf(unique, 2));
    await provider.port.unregister(providerOf(unique, 1));
    await provider.mend();
    await view.reaches([2], LONG_WAIT);
  },

  async "closes during an outage"({ open, unique }) {
    const { port: registry, cut, connected } = await open();
    await registry.register(providerOf(unique, 1));
    await follow(registry, unique);
    await cut();
    await until(() => connected.at(-1) === false, "the registry event with connected: false");
    await registry.close();
  },

  async "opens without the server when check is false, and catches up"({ open, unique }) {
    await (await open()).port.register(providerOf(unique, 1));
    const late = await open({ cut: true, check: false, timeout: 2000 });
    await late.port.register(providerOf(unique, 2));
    const view = await follow(late.port, unique);
    equal(view.ports(), [], "The ports listed");
    await late.mend();
    await view.reaches([1, 2], LONG_WAIT);
  },
}, "outages");

function readOnlyContract(subject: ReadOnlyRegistrySubject): ContractCase[] {
  return suite(READING, subject, (defer) => {
    const unique = uniqueName();
    const listing = async (ports: number[]): Promise<Registry> => {
      const options = await subject.listing(unique, ports.map((port) => `tcp://127.0.0.1:${port}?weight=200`));
      return await openPort(subject.adapter, "registries", resolveBackend(options), observedHost().host, defer);
    };
    return { unique, listing };
  });
}

/** The contract of the `Registry` port. One that is only read gets the cases that need no change and no outage. */
export function registryContract(subject: BackendSubject | ReadOnlyRegistrySubject): ContractCase[] {
  if ("listing" in subject) return readOnlyContract(subject);
  return suite<ReadingRig & BackendRig<Registry>>(
    [...READING, ...CHANGING, ...OUTAGES, ...UNREACHABLE],
    subject,
    (defer) => {
      const rig = backendRig<Registry>(subject, "registries", defer);
      return Object.assign(rig, {
        async listing(ports: number[]) {
          // These cases judge the very first list, which after a stall would lack a provider with a short lease.
          const { port: provider } = await rig.open({ session: 30_000 });
          for (const port of ports) await provider.register(providerOf(rig.unique, port, { weight: "200" }));
          return (await rig.open()).port;
        },
      });
    },
  );
}
