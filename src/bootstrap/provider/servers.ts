import { DEFAULTS } from "../../config/defaults.ts";
import { merge } from "../../config/levels.ts";
import type { Parameters, ProtocolOptions } from "../../config/options.ts";
import { toParameters } from "../../config/parameters.ts";
import { admit, type Authenticator } from "../../invoker/authentication.ts";
import { Gate } from "../../invoker/gate.ts";
import type { SharedCrowding } from "../../invoker/adaptive_gate.ts";
import { LoopGate } from "../../invoker/loop_gate.ts";
import { LONGEST_QUEUE } from "../../invoker/waiting_line.ts";
import { createPeer } from "../../invoker/peer.ts";
import { type Address, normalizePath } from "../../ports/address.ts";
import type { ConfigStore } from "../../config/store.ts";
import type { ExtensionLookup } from "../../ports/adapter.ts";
import type { Host, PoolView } from "../../ports/host.ts";
import { defaultProtocol, type Protocol, type ProtocolTraits, type Server } from "../../ports/protocol.ts";
import { ignore } from "../../util/deferred.ts";
import { splitNames } from "../../util/text.ts";
import { exportCatalog } from "./catalog.ts";
import { ServiceTable } from "./service_table.ts";

/** What the listeners need of the application. */
interface ServersHost extends Pick<Host, "log" | "application" | "config" | "protocols" | "registries" | "export"> {
  readonly extensions: Pick<ExtensionLookup, "protocol">;
  readonly store: Pick<ConfigStore, "protocolLevels">;
  readonly authenticator: Authenticator;
  /** Fires when the application begins to stop. */
  readonly stopping: AbortSignal;
}

type ProtocolSettings =
  & ProtocolOptions
  & Required<Pick<ProtocolOptions, keyof typeof DEFAULTS.protocol | "id" | "name">>;

/** One protocol of an application: its settings, the services on it and, once it is open, its server. */
export interface ServedProtocol {
  readonly id: string;
  readonly settings: ProtocolSettings;
  readonly traits: ProtocolTraits;
  readonly table: ServiceTable;
  readonly gate: Gate;
  /** False for one that exists only in case `fetch` is used. */
  readonly declared: boolean;
  opening?: Promise<Server>;
  server?: Server;
  /** As bound. Undefined while it has no listener. */
  address?: Address;
  /** What it adds to each service's record. */
  parameters?: Parameters;
}

type MountKind = NonNullable<ProtocolTraits["mounts"]>;

function mountedAmong(protocols: readonly ServedProtocol[], kind: MountKind): ServedProtocol | undefined {
  const able = protocols.filter(({ traits }) => traits.mounts === kind);
  return able.find(({ settings }) => !settings.listen) ?? able[0];
}

/** Throws if a protocol has a setting that it cannot honour. `partner` is the one that shares its port. */
function checkSettings({ id, settings, traits }: ServedProtocol, protocol: Protocol, partner?: ServedProtocol): void {
  const { serialization, sslEnabled = false, listen, contextpath, allowedOrigins } = settings;
  const refuse = (reason: string): never => {
    throw new TypeError(`Cannot serve protocol ${id}: ${reason}`);
  };
  if (serialization && !protocol.serializations.includes(serialization)) {
    refuse(`serialization must be ${protocol.serializations.join(" or ")}`);
  }
  if (sslEnabled && !listen) refuse("sslEnabled needs a listener; let the outer server do TLS");
  if (contextpath && !traits.hasPath) refuse("contextpath applies only to ws and http, and others with a path");
  if ((allowedOrigins || !listen) && !traits.mounts) {
    refuse("allowedOrigins and listen apply only to ws and http, and others that can be mounted");
  }
  if (partner && sslEnabled !== (partner.settings.sslEnabled ?? false)) {
    refuse(`it shares a port with protocol ${partner.id}, so give both the same sslEnabled`);
  }
}

/** An application's listeners, which its services share. Each opens when it is first needed. */
export class Servers {
  /** Shared by all of them, as the event loop is. */
  readonly loop: LoopGate = new LoopGate();
  readonly crowding: SharedCrowding = { until: 0, allowed: 0 };

  readonly #app: ServersHost;
  #planned: ServedProtocol[] | undefined;

  constructor(app: ServersHost) {
    this.#app = app;
  }

  get protocols(): ServedProtocol[] {
    return this.#planned ??= this.#plan();
  }

  get addresses(): Address[] {
    return this.#planned?.flatMap(({ address }) => address ?? []) ?? [];
  }

  get pools(): PoolView[] {
    return this.#opened().map(({ id, gate: { limit, active, queued, rejected } }) => ({
      id,
      threads: limit,
      active,
      queued,
      rejected,
    }));
  }

  open(served: ServedProtocol): Promise<Server> {
    this.#app.stopping.throwIfAborted();
    return served.opening ??= this.#serve(served).catch((error) => {
      served.opening = undefined;
      throw error;
    });
  }

  async fetch(request: Request, hostArguments: readonly unknown[]): Promise<Response> {
    const isUpgrade = request.headers.get("upgrade")?.toLowerCase() === "websocket";
    const served = mountedAmong(this.protocols, isUpgrade ? "upgrades" : "requests");
    if (!served) {
      return new Response(`This provider does not serve ${isUpgrade ? "ws" : "http"}`, {
        status: isUpgrade ? 404 : 426,
      });
    }
    const { name, sslEnabled } = served.settings;
    if (sslEnabled) throw new TypeError(`fetch cannot check certificates: add a ${name} protocol without sslEnabled`);
    const server = served.server ?? await this.open(served);
    return await server.fetch!(request, hostArguments);
  }

  /** The path under which `fetch` serves this kind of request. Asking does not fix the configuration. */
  mountedPath(kind: MountKind): string {
    return normalizePath(mountedAmong(this.#planned ?? this.#plan(), kind)?.settings.contextpath);
  }

  async drain(): Promise<void> {
    await Promise.all(this.#opened().map(({ server }) => server!.drain()));
  }

  async close(): Promise<void> {
    const planned = this.#planned ?? [];
    this.#planned = undefined;
    await Promise.all(planned.map(async ({ opening }) => (await opening?.catch(ignore))?.close()));
    this.loop.close();
  }

  #opened(): ServedProtocol[] {
    return this.#planned?.filter(({ server }) => server) ?? [];
  }

  #plan(): ServedProtocol[] {
    const { config, protocols } = this.#app;
    // With no adapter at all, the name only picks the advice on which one to add.
    const usual = defaultProtocol(protocols);
    const planned = Object.keys(config.protocols ?? {}).map((id) => {
      const name = config.protocols![id].name ?? (id === "default" ? usual : id);
      return this.#planOne(id, { name }, true);
    });
    if (planned.length === 0 && !protocols.get(usual)?.mounts) {
      planned.push(this.#planOne(usual, { name: usual }, true));
    }
    for (const [name, { mounts }] of protocols) {
      if (!mounts || planned.some(({ traits }) => traits.mounts === mounts)) continue;
      planned.push(this.#planOne(name, { name, listen: false }, false));
    }
    return planned;
  }

  #planOne(id: string, fixed: ProtocolOptions, declared: boolean): ServedProtocol {
    const settings = { ...merge<ProtocolSettings>(this.#app.store.protocolLevels(id)), ...fixed, id };
    const { threads, queues } = settings;
    const full = (): string => `The provider is running ${threads} calls: raise threads or queues of protocol ${id}`;
    const gate = new Gate(threads, queues < 0 ? LONGEST_QUEUE : queues, full);
    const traits = this.#app.protocols.get(settings.name) ?? {};
    return { id, settings, traits, declared, gate, table: new ServiceTable() };
  }

  #mayBeListed({ register }: ProtocolSettings): boolean {
    const { config, registries } = this.#app;
    return register !== false && config.provider?.register !== false &&
      registries.some(({ registry, settings }) => !registry.fixed && settings.register !== false);
  }

  async #portOf({ settings }: ServedProtocol): Promise<number> {
    return Math.max(0, settings.port ?? (await this.#app.extensions.protocol(settings.name)).defaultPort);
  }

  /** The protocol that shares this one's port: one serves its requests, and the other its upgrades. */
  async #partnerOf(served: ServedProtocol): Promise<ServedProtocol | undefined> {
    const mayShare = ({ settings, traits }: ServedProtocol): boolean =>
      traits.mounts !== undefined && settings.listen && settings.host === served.settings.host;
    const port = await this.#portOf(served);
    if (port === 0 || !mayShare(served)) return undefined;
    for (const other of this.protocols.filter(mayShare)) {
      if (other.traits.mounts !== served.traits.mounts && await this.#portOf(other) === port) return other;
    }
  }

  async #serve(served: ServedProtocol): Promise<Server> {
    const { application, config, log, extensions } = this.#app;
    const { id, settings, table } = served;
    const { name, host, sslEnabled = false } = settings;
    const protocol = await extensions.protocol(name);
    const partner = await this.#partnerOf(served);
    checkSettings(served, protocol, partner);
    const path = normalizePath(settings.contextpath);
    const sharedListener = partner?.traits.mounts === "requests" ? await this.open(partner) : undefined;
    const upgrade: Server["fetch"] = (request, hostArguments) =>
      partner?.server?.fetch?.(request, hostArguments) ??
        new Response("This provider is not serving ws", { status: 503 });
    const server = await protocol.serve({
      ...settings,
      listen: settings.listen && !sharedListener,
      ...partner?.traits.mounts === "upgrades" && { upgrade },
      port: await this.#portOf(served),
      exclusive: this.#mayBeListed(settings) || (partner !== undefined && this.#mayBeListed(partner.settings)),
      accepts: settings.accepts || DEFAULTS.protocol.accepts,
      path,
      ssl: sslEnabled ? config.ssl ?? {} : undefined,
      allowedOrigins: splitNames(settings.allowedOrigins),
      application: application.name,
      memoryLimit: application.memoryLimit,
      log,
    }, {
      services: () => table.services(),
      findService: (service) => table.findService(service),
      findMethod: (service, method) => table.findMethod(service, method),
      admit: (facts, credentials) => admit(this.#app.authenticator, facts, credentials, log),
      admitAtOnce: (facts) => this.#app.authenticator.connection ? undefined : createPeer(facts),
    });
    const unlessDefault = (key: "payload" | "heartbeat"): number | undefined =>
      settings[key] === DEFAULTS.protocol[key] ? undefined : settings[key];
    served.parameters = {
      ...protocol.parameters,
      ...toParameters({ payload: unlessDefault("payload"), heartbeat: unlessDefault("heartbeat") }),
    };
    const { port } = sharedListener ?? server;
    if (port !== undefined) served.address = { protocol: name, host, port, path, tls: sslEnabled };
    served.server = server;
    if (settings.catalog !== false) await exportCatalog(this.#app, id, table);
    return server;
  }
}
