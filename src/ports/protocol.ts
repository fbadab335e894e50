import type { Parameters, SslOptions } from "../config/options.ts";
import type { CredentialSource } from "../invoker/credentials.ts";
import type { Peer } from "../invoker/invocation.ts";
import type { PeerFacts } from "../invoker/peer.ts";
import type { Logger } from "../util/logger.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";
import type { Address } from "./address.ts";
import type { Call, Stage } from "./call.ts";
import type { ProviderRecord } from "./registry.ts";
import type { ListenOptions } from "./transport.ts";

/** The limits that both ends of a connection keep. */
export interface WireLimits {
  /** The largest message, in bytes. */
  readonly payload: number;
  /** The deepest nesting of a value. */
  readonly maxDepth: number;
  /** The `heartbeat` setting, in ms. A peer that is silent for three of them is dead. */
  readonly heartbeat: number;
}

/** What a protocol's server is opened with. */
export interface ServerOptions extends ListenOptions, WireLimits {
  /** The provider's name. */
  readonly application: string;
  /** The `serialization` setting, already checked against the protocol's list. */
  readonly serialization?: string;
  /** False opens no port: requests come through `Server.fetch`. */
  readonly listen: boolean;
  /** The cap on calls in flight on one connection. */
  readonly maxCalls: number;
  /** The application's bound on the bytes that all calls of the process hold, if it sets one. */
  readonly memoryLimit?: number;
  /** Present when a protocol that mounts upgrades shares this one's port. The listener passes it those requests. */
  readonly upgrade?: Server["fetch"];
}

/**
 * A method's whole provider chain. Give it a `Call` made with this `service` and `descriptor` and with `peer` set;
 * cancel that call if the caller goes; `finish()` it at the end. It rejects only with an `RpcError` that is fit to
 * send, and so does a stream that it returns. Such a stream must be read to its end or have `return()` called.
 */
export interface ExportedMethod {
  /** Runs a call. */
  invoke(call: Call): Promise<unknown>;
  /** The service that it belongs to. */
  readonly service: ServiceId;
  /** The method, as its contract has it. */
  readonly descriptor: MethodDescriptor;
  /** False once the service is unexported: look it up again. */
  readonly active: boolean;
}

/** A service that a server offers. */
export interface ExportedService {
  /** Its name, group and version. */
  readonly id: ServiceId;
  /** By name in the contract. Includes `$echo`. */
  readonly methods: ReadonlyMap<string, ExportedMethod>;
}

/** What a server asks of the application. */
export interface Dispatcher {
  /** The services exported on this server. */
  services(): Iterable<ExportedService>;
  /** Throws a `not_found` that names what is on offer. */
  findService(id: ServiceId): ExportedService;
  /** Throws likewise. */
  findMethod(id: ServiceId, method: string): ExportedMethod;
  /** Runs the authentication hook on a new connection. Gives the peer for its calls, or rejects as `unauthorized`. */
  admit(facts: PeerFacts, credentials?: string): Promise<Peer>;
  /** Like `admit` but with no wait, for a protocol that admits each request. Undefined if a hook has to run. */
  admitAtOnce?(facts: PeerFacts): Peer | undefined;
}

/** The provider's end of a protocol. */
export interface Server {
  /** Undefined when it has no listener. */
  readonly port: number | undefined;
  /**
   * Takes no new connection and tells consumers to go elsewhere, but serves calls already on their way. Resolves when
   * nothing is left running or unsent. The caller bounds the wait, and then calls `close`.
   */
  drain(): Promise<void>;
  /** Cancels what still runs and releases everything. */
  close(): Promise<void>;
  /** Serves a request that someone else's server received, with that server's other arguments. */
  fetch?(request: Request, hostArguments: readonly unknown[]): Response | Promise<Response>;
}

/** What a channel is opened with. */
export interface ChannelOptions extends WireLimits {
  /** The consumer's name. */
  readonly application: string;
  /** Bounds a dial with its handshake, in ms. */
  readonly connectTimeout: number;
  /** `ReconnectingChannel` turns a source into the text for each connection, and renews it when a call is refused. */
  readonly credentials?: string | CredentialSource;
  /** Used when the address has `tls`. */
  readonly ssl: SslOptions;
  /** The application's logger. */
  readonly log: Logger;
  /**
   * Call after each change of `state`, with the reason if it is now `down`. A `tentative` change sets aside a provider
   * that may be only busy, or takes it back, and is not reported to users. If it proves lost, call again.
   */
  changed(error?: Error, tentative?: boolean): void;
}

/**
 * `idle`: never asked to connect. `connecting`: on its first dial. `up`: ready for calls. `down`: lost, silent,
 * refused or told to go away; it stays so, dialling again with backoff, until it is `up`.
 */
export type ChannelState = "idle" | "connecting" | "up" | "down";

/** The way to one address, shared by all references to it. `ReconnectingChannel` implements it over links. */
export interface Channel {
  /** Whether it is ready for calls. */
  readonly state: ChannelState;
  /** Dials now unless it is up or already dialling. Rejects with an `RpcError` if that dial fails. */
  connect(): Promise<void>;
  /**
   * Resolves when the peer answers a ping of the protocol's own, dialling first if it must. Rejects with an `RpcError`
   * if the dial fails or no answer comes within `connectTimeout`. No handler runs.
   */
  probe?(): Promise<void>;
  /**
   * The last consumer stage for a service at this address. Calls go to `provider.service`, since a call's own may be a pattern.
   * It connects if it must, and rejects only with an `RpcError`, whose `neverRan` is set only when that is certain.
   */
  refer(provider: ProviderRecord): Stage;
  /** Stops dialling, and closes once the calls in flight have ended. Resolves when everything is released. */
  drain(): Promise<void>;
  /** Fails the calls in flight and releases everything. */
  close(): Promise<void>;
}

/** What is true of a protocol, and is needed before its code is loaded. */
export interface ProtocolTraits {
  /** Its addresses have a URL path, so that `contextpath` applies. */
  readonly hasPath?: boolean;
  /**
   * The kind of request that it serves when it is mounted through `Bootstrap.fetch`: WebSocket upgrades, or all others.
   * Its `Server` then has `fetch`, and `listen` and `allowedOrigins` apply.
   */
  readonly mounts?: "upgrades" | "requests";
  /** The scheme that stands for it over TLS, such as `wss`. Without one, an address says `?ssl-enabled=true`. */
  readonly tlsScheme?: string;
  /** Java Dubbo can call it, so registries list it where Java looks. */
  readonly visibleToJava?: boolean;
  /** It never leaves the process, so the `ssl` section does not turn on TLS for it. */
  readonly inProcess?: boolean;
  /** It is chosen, ahead of those added before it, where the configuration names no protocol. */
  readonly preferred?: boolean;
}

/** The protocol that is meant where the configuration names none. */
export function defaultProtocol(protocols: ReadonlyMap<string, ProtocolTraits>): string {
  const available = [...protocols.keys()];
  return available.find((name) => protocols.get(name)!.preferred) ?? available[0] ?? "tcp";
}

/** A protocol as an adapter offers it. */
export interface ProtocolEntry extends ProtocolTraits {
  /** Of two adapters with a protocol of one name, the higher rank wins, whatever the order of `use`. @default 0 */
  readonly rank?: number;
  /** Called once for each application, on first use. */
  load(): Protocol | Promise<Protocol>;
}

/** A way to carry calls between applications. */
export interface Protocol {
  /** The port to listen on where the configuration gives none. */
  readonly defaultPort: number;
  /** The values that the `serialization` setting may have. */
  readonly serializations: readonly string[];
  /** Whether it carries streams. */
  readonly streams?: boolean;
  /** Whether it carries callback arguments. */
  readonly callbacks?: boolean;
  /** Added to the record of each service served. */
  readonly parameters?: Parameters;
  /** Begins to serve what the dispatcher exports. */
  serve(options: ServerOptions, dispatcher: Dispatcher): Promise<Server>;
  /** Does no I/O. */
  channel(address: Address, options: ChannelOptions): Channel;
}
