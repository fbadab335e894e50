/** What the registry, config centre and metadata centre suites share. It knows the ports and no adapter. */

import type { BackendOptions } from "../../src/config/options.ts";
import type { BootstrapEvents } from "../../src/ports/events.ts";
import type { LogFields } from "../../src/util/logger.ts";
import type { Adapter } from "../../src/ports/adapter.ts";
import type { Host } from "../../src/ports/host.ts";
import { relay } from "../support/nats_relay.ts";

/** An adapter and the real server behind it. */
export interface Backend {
  /** Begins the name of each test. */
  readonly name: string;
  readonly adapter: Adapter;
  /** The scheme that selects it. */
  readonly protocol: string;
  /** Gives a server on loopback for one whole suite. The cases keep apart by using names of their own. */
  start(): Promise<{ readonly port: number } & AsyncDisposable>;
  /** The shortest lease that is safe on a busy machine. */
  readonly session: number;
  /** Added to the settings of everything that is opened. */
  readonly settings?: Readonly<Record<string, unknown>>;
  /** Cases that cannot apply, by name, each with the reason. */
  readonly skip?: Readonly<Record<string, string>>;
}

/** Text that means something in a subject, a path or a URL. */
export const AWKWARD_NAMES = ["a.b", "a_b", "a:1.0:g", "a/b", "a%2Fb", "a b", "*", ">", "..", "=2E", "größe-😀"];

/** As much of an application as a backend needs. It keeps the warnings and the `registry` events. */
export function testHost(name = "test-app") {
  const warnings: { message: string; fields?: LogFields }[] = [];
  const connected: boolean[] = [];
  const keep = (message: string, fields?: LogFields) => void warnings.push({ message, fields });
  const host = {
    log: { debug() {}, info() {}, warn: keep, error: keep },
    state: "started",
    application: { name },
    config: {},
    configCenter: undefined,
    metadataCenter: undefined,
    registries: [],
    protocols: new Map(),
    protocolName: (name = "tcp") => name,
    services: new Set(),
    references: new Set(),
    pools: [],
    feature: () => undefined,
    emit(event, detail) {
      if (event === "registry") connected.push((detail as BootstrapEvents["registry"]).connected);
    },
    on: () => () => {},
    export: () => Promise.reject(new Error("The test host exports nothing")),
    refer: () => Promise.reject(new Error("The test host refers to nothing")),
  } satisfies Host;
  return { host: host as Host, warnings, connected };
}

/** Gives each case the means to open clients of one role, and closes whatever it opened. */
export interface Rig<Port> {
  /** A client in an application of its own, with a network that can be cut. */
  open(options?: BackendOptions & { cut?: boolean }): Promise<
    { port: Port; network: ReturnType<typeof relay> } & ReturnType<typeof testHost>
  >;
  /** A name that no other case uses. */
  readonly unique: string;
  readonly session: number;
}

export type Cases<Port> = Record<string, (rig: Rig<Port>) => Promise<void>>;

export function runSuite<Port extends { close(): Promise<void> }>(
  backend: Backend,
  role: "registries" | "configCenters" | "metadataCenters",
  title: string,
  cases: Cases<Port>,
): void {
  const factory = backend.adapter.ports![role]![backend.protocol];
  Deno.test(`${backend.name}: ${title} contract`, async (t) => {
    await using server = await backend.start();
    for (const [name, run] of Object.entries(cases)) {
      const reason = backend.skip?.[name];
      await t.step({
        name: reason ? `${name} (${reason})` : name,
        ignore: reason !== undefined,
        async fn() {
          await using opened = new AsyncDisposableStack();
          await run({
            unique: `test.Case${crypto.randomUUID().slice(0, 8)}`,
            session: backend.session,
            async open({ cut, ...options } = {}) {
              const network = opened.use(relay(server.port));
              if (cut) network.cut();
              const application = testHost();
              const port = await factory({
                ...role === "registries" && { session: backend.session },
                ...backend.settings,
                ...options,
                protocol: backend.protocol,
                servers: [`127.0.0.1:${network.port}`],
                parameters: {},
                label: `${backend.protocol}://127.0.0.1:${network.port}`,
              }, application.host) as unknown as Port;
              opened.defer(() => port.close());
              return { port, network, ...application };
            },
          });
        },
      });
    }
  });
}
