/** What the suites of registries, config centres and metadata centres share. */
import { resolveBackend } from "../config/backend.ts";
import type { RegistryOptions } from "../config/options.ts";
import type { Adapter } from "../ports/adapter.ts";
import type { BackendHost } from "../ports/backend_host.ts";
import type { BootstrapEvents } from "../ports/events.ts";
import type { RegistrySettings } from "../ports/registry.ts";
import { ignore } from "../util/deferred.ts";
import type { LogFields } from "../util/logger.ts";
import { mentions, rejection } from "./expect.ts";
import { type Case, cases, type Defer, type SuiteOptions } from "./suite.ts";

/** One client's way to the store under test. */
export interface BackendAccess {
  /** The client's address and other settings, as `Bootstrap.registry` takes them. */
  readonly options: RegistryOptions;
  /** Takes the store away from this client alone, as by closing a TCP relay. Without it, skip `outages`. */
  cut?(): void | Promise<void>;
  /** Gives the store back. */
  mend?(): void | Promise<void>;
  /** Called when the case is over. */
  close?(): void | Promise<void>;
}

/** A registry or centre to test. The ability that it may `skip` is `outages`. */
export interface BackendSubject extends SuiteOptions {
  /** The adapter that opens it. */
  readonly adapter: Adapter;
  /** Called for each client. All reach one store, which need not be empty: each case uses names of its own. */
  access(): BackendAccess | Promise<BackendAccess>;
  /** A registry's `session`: the shortest lease that is safe on a busy machine, in ms. @default 2000 */
  readonly session?: number;
}

/** Text that means something in a subject, a path or a URL. */
export const AWKWARD_NAMES: readonly string[] = [
  ...["a.b", "a_b", "a:1.0:g", "a/b", "a%2Fb", "a b"],
  ...["*", ">", "..", "=2E", "größe-😀"],
];

interface ObservedHost {
  readonly host: BackendHost;
  readonly warnings: { message: string; fields?: LogFields }[];
  /** What each `registry` event said. */
  readonly connected: boolean[];
}

/** As much of an application as a backend needs. */
export function observedHost(name = "test-app"): ObservedHost {
  const warnings: ObservedHost["warnings"] = [];
  const connected: boolean[] = [];
  const keep = (message: string, fields?: LogFields): void => void warnings.push({ message, fields });
  const host: BackendHost = {
    log: { debug: ignore, info: ignore, warn: keep, error: keep },
    state: "started",
    application: { name },
    config: {},
    protocols: new Map(),
    protocolName: (name = "tcp") => name,
    emit(event, detail) {
      if (event === "registry") connected.push((detail as BootstrapEvents["registry"]).connected);
    },
    on: () => ignore,
    export: () => Promise.reject(new Error("The test host exports nothing")),
    refer: () => Promise.reject(new Error("The test host refers to nothing")),
  };
  return { host, warnings, connected };
}

type Role = "registries" | "configCenters" | "metadataCenters";
type Closable = { close(): Promise<void> };

export async function openPort<Port extends Closable>(
  adapter: Adapter,
  role: Role,
  settings: RegistrySettings,
  host: BackendHost,
  defer: Defer,
): Promise<Port> {
  const open = adapter.ports?.[role]?.[settings.protocol];
  if (!open) throw new TypeError(`The adapter has no "${settings.protocol}" among its ${role}`);
  const port = await open(settings, host);
  defer(() => port.close());
  return port as unknown as Port;
}

/** A client in an application of its own. */
interface Client<Port> extends Pick<ObservedHost, "connected"> {
  readonly port: Port;
  cut(): Promise<void>;
  mend(): Promise<void>;
}

export interface BackendRig<Port> {
  /** With `cut`, the store is out of reach from the start. */
  open(options?: RegistryOptions & { cut?: boolean }): Promise<Client<Port>>;
  /** The servers of the client that was opened last. */
  readonly servers: readonly string[];
  /** A name that no other case uses. */
  readonly unique: string;
  readonly session: number;
}

export function uniqueName(): string {
  return `test.Case${crypto.randomUUID().slice(0, 8)}`;
}

export function backendRig<Port extends Closable>(subject: BackendSubject, role: Role, defer: Defer): BackendRig<Port> {
  const { adapter, session = 2000 } = subject;
  const rig = {
    unique: uniqueName(),
    session,
    servers: [] as readonly string[],
    async open({ cut: beginsCut, ...options }: RegistryOptions & { cut?: boolean } = {}): Promise<Client<Port>> {
      const access = await subject.access();
      defer(() => access.close?.());
      const change = async (how: "cut" | "mend"): Promise<void> => {
        if (!access[how]) throw new TypeError(`access() gave no ${how}: add it, or give a reason under skip.outages`);
        await access[how]();
      };
      if (beginsCut) await change("cut");
      const settings = resolveBackend({ ...role === "registries" && { session }, ...access.options, ...options });
      rig.servers = settings.servers;
      const { host, connected } = observedHost();
      const port = await openPort<Port>(adapter, role, settings, host, defer);
      return { port, connected, cut: () => change("cut"), mend: () => change("mend") };
    },
  };
  return rig;
}

/** Holds for each of the three ports. */
export const UNREACHABLE: Case<BackendRig<unknown>>[] = cases({
  async "refuses to open when the server is unreachable, naming it"(rig) {
    const error = await rejection(rig.open({ cut: true, timeout: 1000 }), "Opening");
    // A TypeError means a bad setting, and stops even a start that has a cache file.
    if (error instanceof TypeError) throw error;
    mentions(error, ...rig.servers.slice(0, 1));
  },
}, "outages");
