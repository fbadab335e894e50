import { z } from "zod";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { Bootstrap, defineService, ReferenceConfig, RpcContext, RpcError } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import type { ProtocolOptions, ReferenceSettings, ServiceSettings } from "../../src/config/options.ts";
import type { Filter } from "../../src/invoker/invocation.ts";
import { parseAddress } from "../../src/ports/address.ts";
import { hostPort } from "../../src/util/host_port.ts";
import { deferred } from "../../src/util/deferred.ts";
import { fakeAdapter, FakeBackend } from "../support/fake_backend.ts";
import { eventually } from "../support/wait.ts";
import { recordingLogger } from "./support.ts";

export const Demo = defineService("test.Demo", {
  read: { args: [z.string()], returns: z.string(), idempotent: true },
  write: { args: [z.string()], returns: z.string() },
  list: { args: [], returns: z.array(z.string()), idempotent: true },
  watch: { args: [], yields: z.string() },
});

/** What a provider does with a call. `break` fails it as a fault of the provider; `throw` as the handler's own error. */
type Mode = "answer" | "hold" | "break" | "throw";

/** A provider on a real socket. Every method answers with its name. */
export class Provider {
  readonly name: string;
  /** The first argument of each call that got past the provider's limits. */
  readonly received: unknown[] = [];
  mode: Mode = "answer";
  aborted = 0;
  app!: Bootstrap;
  #held = deferred();

  constructor(name: string) {
    this.name = name;
  }

  get address(): string {
    const { host, port } = parseAddress(this.app.addresses()[0]);
    return hostPort(host, port);
  }

  readonly filter: Filter = {
    name: "script",
    invoke: (call, next) => {
      this.received.push(call.args[0]);
      if (this.mode === "break") throw new RpcError("internal", `${this.name} is broken`);
      return next(call);
    },
  };

  /** Answers the calls on hold, and those to come. */
  release(): void {
    this.mode = "answer";
    this.#held.resolve();
    this.#held = deferred();
  }

  async answer(): Promise<string> {
    if (this.mode === "throw") throw new Error(`${this.name} says no`);
    if (this.mode === "hold") {
      RpcContext.current().signal.addEventListener("abort", () => this.aborted++);
      await this.#held.promise;
    }
    return this.name;
  }
}

interface ProviderSetup extends ServiceSettings {
  protocol?: ProtocolOptions;
  registry?: string;
}

/** Providers of application `shop` and consumers of application `front`, around in-memory registries. */
export class Estate {
  readonly backends = { main: new FakeBackend(), east: new FakeBackend(), west: new FakeBackend() };
  readonly backend = this.backends.main;
  readonly log = recordingLogger();
  readonly #apps: Bootstrap[] = [];
  readonly #providers: Provider[] = [];

  bootstrap(name: string): Bootstrap {
    const app = new Bootstrap().use(tcp(), fakeAdapter(this.backends)).logger(this.log).application(name);
    this.#apps.push(app);
    return app;
  }

  async provider(name: string, { protocol, registry = "main", ...settings }: ProviderSetup = {}): Promise<Provider> {
    const provider = new Provider(name);
    const answer = () => provider.answer();
    const ref = {
      read: answer,
      write: answer,
      list: async () => [await answer()],
      async *watch() {
        yield name;
        yield await answer();
      },
    };
    this.#providers.push(provider);
    provider.app = await this.bootstrap("shop").registry(`fake://${registry}`).filter(provider.filter)
      .protocol({ name: "tcp", port: 0, ...protocol }).service({ interface: Demo, ref, warmup: 0, ...settings })
      .start();
    return provider;
  }

  async providers(names: string, setup?: ProviderSetup): Promise<Provider[]> {
    const started: Provider[] = [];
    for (const name of names) started.push(await this.provider(name, setup));
    return started;
  }

  /** A consumer that is connected to all its providers. `prepare` must name a registry. */
  async consumer(settings: ReferenceSettings = {}, prepare = (app: Bootstrap) => app.registry("fake://main")) {
    const reference = new ReferenceConfig({ interface: Demo, timeout: 20_000, connectTimeout: 20_000, ...settings });
    const app = await prepare(this.bootstrap("front")).reference(reference).start();
    const demo = await reference.get();
    const endpoints = () => [...hostOf(app).references][0].endpoints;
    /** Waits until the reference has this many providers, all connected. */
    const connected = (count = endpoints().length) =>
      eventually(() => endpoints().length === count && endpoints().every(({ connection }) => connection === "up"));
    await connected();
    return { app, reference, demo, endpoints, connected };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const provider of this.#providers) provider.release();
    for (const app of this.#apps.reverse()) await app.stop();
  }
}

/** How often each result, or each error code, comes of calls made one after another. */
export async function tally(count: number, call: (i: number) => Promise<unknown>): Promise<Record<string, number>> {
  const counts: Record<string, number> = {};
  for (let i = 0; i < count; i++) {
    const outcome = String(await call(i).catch((error) => error.code));
    counts[outcome] = (counts[outcome] ?? 0) + 1;
  }
  return counts;
}

/** The distinct outcomes of enough calls to reach every provider in turn, in order, such as `a b`. */
export async function reached(call: (i: number) => Promise<unknown>, count = 12): Promise<string> {
  return Object.keys(await tally(count, call)).sort().join(" ");
}
