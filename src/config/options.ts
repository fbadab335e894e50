/** The configuration model as users write it. Fields keep Dubbo's names, in camel case; times are in ms. */

/** Free-form text settings, as Dubbo publishes them in a provider's URL. */
export type Parameters = Readonly<Record<string, string>>;

/** Names, as an array or as one comma-separated string. */
export type NameList = string | readonly string[];

/** Who this process is. */
export interface ApplicationOptions {
  /** Shown to peers and registries, and the key of application-wide rules. @default "dunnart-app" */
  name?: string;
  /** Published as `application.version`. */
  version?: string;
  /** Published with each service. */
  owner?: string;
  /** Published with each service, for rules to match on. */
  environment?: string;
  /** With several registries, calls prefer the one whose `zone` is this. */
  zone?: string;
  /** The longest that `stop()` waits for running calls. @default 10000 */
  shutwait?: number;
  /**
   * The bytes that a provider process may hold in arguments and waiting replies, over all connections and protocols.
   * @default 192 MiB, or 24 times the protocol's `payload` if that is more
   */
  memoryLimit?: number;
  /** ZooKeeper and Nacos: register each interface, the application instance, or both. @default "all" */
  registerMode?: "interface" | "instance" | "all";
  /** ZooKeeper and Nacos: serve instance metadata from this process, or store it there. @default "local" */
  metadataType?: "local" | "remote";
  /** ZooKeeper and Nacos: which provider list a consumer follows. @default "APPLICATION_FIRST" */
  migrationStep?: "APPLICATION_FIRST" | "FORCE_APPLICATION" | "FORCE_INTERFACE";
  /** Opens the operations endpoint. @default true once `qosPort` is set, else false */
  qosEnable?: boolean;
  /** Where the operations endpoint listens. @default "127.0.0.1" */
  qosHost?: string;
  /** The operations endpoint's port; 0 or -1 picks a free one. @default 22222 */
  qosPort?: number;
  /** The bearer token that authorizes changes through the operations endpoint. */
  qosToken?: string;
  /** Published with each service and visible to rules. */
  parameters?: Parameters;
}

/** A group of services and references that starts and stops together. */
export interface ModuleOptions {
  /** Finds the module again through `getModule`. @default "default" */
  name?: string;
  /** Lets the application's `start()` resolve without waiting for this module. @default false */
  background?: boolean;
  /** How long a starting module waits for a registry to list a checked reference's provider. @default 30000 */
  checkReferenceTimeout?: number;
}

/** How to reach a registry, config centre or metadata centre. */
export interface BackendOptions {
  /** Such as `nats+ws://a:8080,b:8080` or `zookeeper://a:2181?backup=b:2181`. `N/A` means none. */
  address?: string;
  /** The adapter's name, for an address with no scheme. */
  protocol?: string;
  /** For hosts in the address that name no port. */
  port?: number;
  /** The account to sign in as. */
  username?: string;
  /** The account's password. */
  password?: string;
  /** NATS: an authentication token. */
  token?: string;
  /** NATS: the text of a `.creds` file, or its path. */
  creds?: string;
  /** Keeps estates apart on one server. */
  namespace?: string;
  /** For a registry, the same as `namespace`. For a config centre, the group of its global file. */
  group?: string;
  /** How long `start()` tries to connect, and the limit on each request. @default 5000; 30000 for ZooKeeper and Nacos */
  timeout?: number;
  /** NATS: copies of each bucket that this process creates. @default 1 */
  replicas?: number;
  /** False starts without the server, and catches up when it answers. @default true */
  check?: boolean;
  /** Adapter-specific settings, as in the address's query. */
  parameters?: Parameters;
}

/** Where providers are announced and found. */
export interface RegistryOptions extends BackendOptions {
  /** The name that `registryIds` and config files use. */
  id?: string;
  /** For protocol `static`: addresses such as `tcp://host:port?weight=200`. */
  providers?: NameList;
  /** How long a crashed provider stays listed; on Nacos, only after an outage. @default 10000 for NATS; 60000 for ZooKeeper; 15000 for Nacos */
  session?: number;
  /** A file that keeps the last provider lists and rules, from which the application starts while the registry is down. */
  file?: string;
  /** Announce this application's services here. @default true */
  register?: boolean;
  /** Look for providers here. @default true */
  subscribe?: boolean;
  /** With several registries, use this one while it has a provider. @default false */
  preferred?: boolean;
  /** Matched against the application's `zone`. */
  zone?: string;
  /** This registry's share of calls among several. @default 100 */
  weight?: number;
  /** Overrides the application's `registerMode`. */
  registerMode?: "interface" | "instance" | "all";
  /** Serve as config centre when none is named. @default true */
  useAsConfigCenter?: boolean;
  /** Serve as metadata centre when none is named. @default true */
  useAsMetadataCenter?: boolean;
}

/** Where start-up configuration and live rules are kept. */
export interface ConfigCenterOptions extends BackendOptions {
  /** The key of the global start-up file. @default "dubbo.properties" */
  configFile?: string;
  /** The key of this application's start-up file. @default the value of `configFile` */
  appConfigFile?: string;
}

/** Where service definitions are kept for tools and generic callers. */
export interface MetadataReportOptions extends BackendOptions {
  /** Publish this application's service definitions. @default true */
  reportDefinition?: boolean;
  /** Compare contracts with the definitions that Java providers publish, and stop unsafe methods. @default true */
  checkContracts?: boolean;
}

/** Listener settings that `provider` can give every protocol. */
export interface ListenerOptions {
  /** The address to bind. @default "127.0.0.1" */
  host?: string;
  /** The cap on calls running at once, over all services of a protocol. @default 16384 */
  threads?: number;
  /** Calls that may wait behind `threads`; a negative number means 65536. @default 0 */
  queues?: number;
  /** The cap on open connections; 0 means the default. @default 16384 */
  accepts?: number;
  /** The largest message, in bytes. @default 8388608 */
  payload?: number;
}

/** One way in to this application's services. */
export interface ProtocolOptions extends ListenerOptions {
  /** The name that `protocolIds` and config files use. @default the value of `name` */
  id?: string;
  /** `tcp`, `ws`, `http`, `dubbo`, `tri` or `memory`. @default "dubbo" if it is in use, else the first in use */
  name?: string;
  /** 0 or -1 picks a free port. @default the protocol's own */
  port?: number;
  /** The host that registries give out, if not the bound one. */
  advertisedHost?: string;
  /** The port that registries give out, if not the bound one. */
  advertisedPort?: number;
  /** Whether registries say to connect with TLS. @default `sslEnabled`; true if it is mounted at `advertisedPort` 443 */
  advertisedTls?: boolean;
  /** `ws` and `http`: the URL path that calls arrive under. */
  contextpath?: string;
  /** `ws` and `http`: false opens no port, for an application mounted through `fetch`. @default true */
  listen?: boolean;
  /** `ws` and `http`: other sites whose pages may call, such as `https://app.example.com`, or `*`. */
  allowedOrigins?: NameList;
  /** Silence for three times this closes the connection. Pings begin much sooner. @default 60000 */
  heartbeat?: number;
  /** How long a new connection may take to introduce itself. @default 5000 */
  handshakeTimeout?: number;
  /** The deepest nesting of a value. @default 64 */
  maxDepth?: number;
  /** The cap on calls in flight on one connection. @default 16384 */
  maxCalls?: number;
  /** One that the protocol speaks: `hessian2` for `dubbo` and `tri`, `cbor` for the others, also `json` for `http`. */
  serialization?: string;
  /** Let tools list and describe the services on this port. @default true */
  catalog?: boolean;
  /** Serve TLS, with the files of the `ssl` section. @default false */
  sslEnabled?: boolean;
  /** Announce this protocol's address in registries. @default true */
  register?: boolean;
}

/** What a provider can set for a whole service or for one method. */
export interface ProviderMethodOptions {
  /** Published as the deadline for consumers that set none. */
  timeout?: number;
  /** Published as the number of further attempts, for consumers that set none. */
  retries?: number;
  /** Published as the balancer for consumers that name none. */
  loadbalance?: string;
  /** Published for consumers that do not set it. */
  sticky?: boolean;
  /** The cap on calls of one method running at once; 0 means none. @default 0 */
  executes?: number;
  /** The calls allowed in each `tpsInterval`; 0 or less means no limit. @default 0 */
  tps?: number;
  /** The period of `tps`. @default 1000 */
  tpsInterval?: number;
}

/** What a service can set, and take from `provider`. */
export interface ServiceDefaults extends ProviderMethodOptions {
  /** Consumers must ask for exactly this, or for `*`. */
  version?: string;
  /** Tells apart implementations of one interface. */
  group?: string;
  /** False keeps the service from being exported. @default true */
  export?: boolean;
  /** False serves without announcing. @default true */
  register?: boolean;
  /** Postpones the export; -1 serves at once but stays unannounced until put online. @default 0 */
  delay?: number;
  /** This provider's share of calls. @default 100 */
  weight?: number;
  /** The time over which a new provider's weight rises to full. @default 600000 */
  warmup?: number;
  /** A secret that callers must send; true makes one up. Registries pass it to consumers. */
  token?: string | boolean;
  /** Reserves this provider for calls that carry the tag. */
  tag?: string;
  /** Serve in-process calls only, remote calls only, or neither. @default both */
  scope?: "local" | "remote" | "none";
  /** The protocols to serve on. @default all */
  protocolIds?: NameList;
  /** The registries to announce in. @default all */
  registryIds?: NameList;
  /** Filters to add by name, or with a leading `-` to leave out. */
  filter?: NameList;
  /** Hide the name, message, code and data of a handler's errors from callers. @default false */
  redactErrors?: boolean;
  /** Published with the service, for rules to match on. */
  parameters?: Parameters;
}

/** Defaults for every service and protocol of the application. */
export interface ProviderOptions extends ServiceDefaults, ListenerOptions {}

/** The settings of one service. */
export interface ServiceSettings extends ServiceDefaults {
  /** Settings for single methods, by name. */
  methods?: Readonly<Record<string, ProviderMethodOptions | undefined>>;
}

/** What a consumer can set for a whole reference or for one method. */
export interface ConsumerMethodOptions {
  /** One deadline for a call and its retries; 0 means none. A stream takes it only from its method. @default 1000 */
  timeout?: number;
  /** Further attempts after the first; a negative number means none. @default 2, or 3 for `failback` */
  retries?: number;
  /** Overrides the contract on whether a call that may have run can be sent again. */
  idempotent?: boolean;
  /** What to do when a provider fails. @default "failover" */
  cluster?: string;
  /** How to choose among providers. @default "random" */
  loadbalance?: string;
  /** Stay with one provider while it works. @default false */
  sticky?: boolean;
  /** The cap on calls of one method in flight to one provider; 0 means none. @default 0 */
  actives?: number;
  /** `forking`: providers called at once; 0 means all. @default 2 */
  forks?: number;
  /** `failback`: failed calls kept for another try. @default 100 */
  failbacktasks?: number;
  /** `broadcast`: stop once this percentage of providers has failed. @default 100 */
  broadcastFailPercent?: number;
  /** `consistenthash`: positions of the arguments to hash, such as "0,1". @default "0" */
  hashArguments?: string;
  /** `consistenthash`: points on the ring for each provider. @default 160 */
  hashNodes?: number;
  /** A stand-in result: a Dubbo expression such as `fail:return null`, a function, or an object with the methods. */
  mock?: string | boolean | object;
  /** With several groups, call each and combine the results: true, or a merger's name. */
  merger?: string | boolean;
  /** False makes calls one-way. @default true */
  return?: boolean;
}

/** Stops retries from multiplying the load on providers that are already failing. */
export interface RetryBudgetOptions {
  /** Retries earned by each call. @default 0.2 */
  ratio?: number;
  /** Retries a second that are always allowed. @default 10 */
  minPerSecond?: number;
}

/** Takes a failing provider out of rotation, then probes it with one call at a time. */
export interface CircuitBreakerOptions {
  /** False keeps calling providers that fail, lag or hang. @default true */
  enabled?: boolean;
  /** Failures in a row that open the breaker. @default 5 */
  failures?: number;
  /** The pause before a probe. @default 5000 */
  cooldown?: number;
  /** When every provider's breaker is open, still call one; false fails at once. @default true */
  lastResort?: boolean;
}

/**
 * Gives a consumer's credentials, for each connection that it makes and each `http` request. When a provider has turned
 * some down they are passed as `refused`, and the call is sent once more if the function then gives others.
 */
export type CredentialsFunction = (
  request: { readonly refused: string | undefined },
) => string | null | undefined | PromiseLike<string | null | undefined>;

/** Defaults for every reference of an application or module. */
export interface ConsumerOptions extends ConsumerMethodOptions {
  /** An exact version, or `*`. */
  version?: string;
  /** An exact group, a comma-separated list, or `*`. */
  group?: string;
  /** Use only providers of this protocol. */
  protocol?: string;
  /** Fail to start when no provider can be reached. @default true */
  check?: boolean;
  /** False leaves the reference alone until its first `get()`. @default true */
  init?: boolean;
  /** Connect at the first call. @default false */
  lazy?: boolean;
  /** Call in-process only, or never in-process. @default in-process when this application exports the service */
  scope?: "local" | "remote";
  /** Use only providers of these applications. */
  providedBy?: NameList;
  /** Ask for providers with this tag. */
  tag?: string;
  /** Fail when no provider has the tag, in place of using untagged ones. @default false */
  forceTag?: boolean;
  /** The registries to look in. @default all */
  registryIds?: NameList;
  /** Filters to add by name, or with a leading `-` to leave out. */
  filter?: NameList;
  /** Routers of your own to apply, by name. */
  router?: NameList;
  /** The provider's token, where no registry supplies it. */
  token?: string;
  /** Given to the provider's authentication hook: a text, or a function that gives the current one. */
  credentials?: string | CredentialsFunction;
  /** Connect with TLS. @default true if the address says so or `ssl` has a client setting */
  sslEnabled?: boolean;
  /** Connections of its own to each provider; 0 shares one with other references. @default 0 */
  connections?: number;
  /** The limit on connecting, handshake included. @default 3000 */
  connectTimeout?: number;
  /** As for a protocol. @default the provider's, else that of this application's protocol of the same name */
  heartbeat?: number;
  /** The largest message. @default as for `heartbeat` */
  payload?: number;
  /** The deepest nesting of a value. @default as for `heartbeat` */
  maxDepth?: number;
  /** Limits retries of calls that reached a provider. */
  retryBudget?: RetryBudgetOptions;
  /** Kept for each provider. */
  circuitBreaker?: CircuitBreakerOptions;
  /** Visible to rules as this consumer's parameters. */
  parameters?: Parameters;
}

/** The settings of one reference. */
export interface ReferenceSettings extends ConsumerOptions {
  /** Providers to call with no registry, separated by `;`. */
  url?: string;
  /** Settings for single methods, by name. */
  methods?: Readonly<Record<string, ConsumerMethodOptions | undefined>>;
}

/** PEM files for TLS. */
export interface SslOptions {
  /** The certificate that listeners present, followed by any intermediate ones. */
  serverKeyCertChainPath?: string;
  /** Its private key. */
  serverPrivateKeyPath?: string;
  /** The password of an encrypted server key. */
  serverKeyPassword?: string;
  /** Authorities for client certificates. Setting it makes listeners require one. */
  serverTrustCertCollectionPath?: string;
  /** The certificate chain that this application presents when it connects. */
  clientKeyCertChainPath?: string;
  /** Its private key. */
  clientPrivateKeyPath?: string;
  /** The password of an encrypted client key. */
  clientKeyPassword?: string;
  /** Authorities for server certificates. @default the runtime's own */
  clientTrustCertCollectionPath?: string;
  /** The name to expect in server certificates. @default the host connected to */
  clientServerName?: string;
}

/** Call statistics in Prometheus' format. */
export interface MetricsOptions {
  /** False turns collection off. @default true */
  enabled?: boolean;
  /** The only format offered. @default "prometheus" */
  protocol?: "prometheus";
  /** Whether to keep latency histograms, and up to 64 upper bounds in ms. @default on, from 0.1 to 10000 */
  histogram?: { enabled?: boolean; bucketsMs?: readonly number[] };
}

/** Periodic per-method statistics, sent to a monitor service. */
export interface MonitorOptions {
  /** The collector's address, such as `tcp://host:7070`. @default found through the registry */
  address?: string;
  /** `registry` finds the collector there; any other name is the scheme of an address that has none. */
  protocol?: string;
  /** The time between reports. @default 60000 */
  interval?: number;
}

/** OpenTelemetry spans for calls. */
export interface TracingOptions {
  /** False turns spans off. @default true */
  enabled?: boolean;
  /** The share of new traces to record. @default all, leaving the choice to the SDK's sampler */
  sampling?: { probability?: number };
  /** The only format offered. @default "W3C" */
  propagation?: { type?: "W3C" };
}

/** A whole configuration, as one source gives it. */
export interface ConfigData {
  /** Who this process is. */
  application?: ApplicationOptions;
  /** The default module. */
  module?: ModuleOptions;
  /** Other modules, by name. */
  modules?: Record<string, ModuleOptions>;
  /** The only registry, or the first of several. */
  registry?: RegistryOptions;
  /** Registries by id. */
  registries?: Record<string, RegistryOptions>;
  /** The only protocol, or the one of the same name, or the first. */
  protocol?: ProtocolOptions;
  /** Protocols by id. */
  protocols?: Record<string, ProtocolOptions>;
  /** Defaults for services. */
  provider?: ProviderOptions;
  /** Defaults for references. */
  consumer?: ConsumerOptions;
  /** Settings for services, by interface name. */
  services?: Record<string, ServiceSettings>;
  /** Settings for references, by interface name. */
  references?: Record<string, ReferenceSettings>;
  /** Start-up configuration and live rules. */
  configCenter?: ConfigCenterOptions;
  /** Service definitions. */
  metadataReport?: MetadataReportOptions;
  /** Periodic statistics. */
  monitor?: MonitorOptions;
  /** Prometheus metrics. */
  metrics?: MetricsOptions;
  /** OpenTelemetry spans. */
  tracing?: TracingOptions;
  /** TLS files. */
  ssl?: SslOptions;
}

/** The kinds of place that configuration comes from, strongest first. */
export type ConfigSource = "environment" | "config-center" | "code" | "file";

/** The configuration from one place. */
export interface ConfigLayer {
  /** Decides its strength. Between layers of one source, the later wins. */
  readonly source: ConfigSource;
  /** The file or key that it was read from. */
  readonly origin?: string;
  /** The values. */
  readonly data: ConfigData;
}

/** What `loadConfig` gives: the merged values to read, and the layers that `configure` applies. */
export interface LoadedConfig extends ConfigData {
  /** The file and the environment, kept apart because code ranks between them. */
  readonly layers: readonly ConfigLayer[];
}
