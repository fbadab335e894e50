import type * as options from "./options.ts";
import {
  between,
  byName,
  callback,
  code,
  either,
  flag,
  LARGEST,
  listOf,
  marked,
  oneOf,
  section,
  type SettingSchema,
  type Shape,
  text,
  time,
  whole,
} from "./setting.ts";

const secret = (schema: SettingSchema): SettingSchema => marked(schema, { secret: true });
const ruled = (schema: SettingSchema): SettingSchema => marked(schema, { ruled: true });
const inAddress = (schema: SettingSchema): SettingSchema => marked(schema, { inAddress: true });
const published = (about: "calls" | "provider", schema: SettingSchema): SettingSchema =>
  marked(schema, { published: about, ruled: true });

const count = whole(0);
const positive = whole(1);
const signed = whole(-LARGEST);
const listenPort = whole(-1, 65535);
const port = whole(1, 65535);
const payload = marked(whole(1024, 2 ** 30), { unit: "bytes" });
const maxDepth = whole(1, 1000);
const names = either("a name or a list of names", text, listOf(text, "a list of names"));
const flagOrText = either("true, false or text", flag, text);
const parameters = byName(marked(text, { secret: "by-name" }));
const registerMode = oneOf("interface", "instance", "all");

const backend: Shape<options.BackendOptions> = {
  address: text,
  protocol: text,
  port,
  username: inAddress(text),
  password: inAddress(secret(text)),
  token: inAddress(secret(text)),
  creds: inAddress(secret(text)),
  namespace: inAddress(text),
  group: inAddress(text),
  timeout: inAddress(time(1)),
  replicas: inAddress(whole(1, 5)),
  check: inAddress(flag),
  parameters,
};

const listener: Shape<options.ListenerOptions> = {
  host: text,
  threads: positive,
  queues: signed,
  accepts: count,
  payload,
};

const providerMethod: Shape<options.ProviderMethodOptions> = {
  timeout: published("calls", time(0)),
  retries: published("calls", signed),
  loadbalance: published("calls", text),
  sticky: published("calls", flag),
  executes: ruled(count),
  tps: ruled(signed),
  tpsInterval: ruled(time(1)),
};

const serviceDefaults: Shape<options.ServiceDefaults> = {
  ...providerMethod,
  version: text,
  group: text,
  export: flag,
  register: flag,
  delay: time(-1),
  weight: published("provider", count),
  warmup: published("provider", time(0)),
  token: secret(flagOrText),
  tag: text,
  scope: oneOf("local", "remote", "none"),
  protocolIds: names,
  registryIds: names,
  filter: names,
  redactErrors: flag,
  parameters,
};

const consumerMethod: Shape<options.ConsumerMethodOptions> = {
  timeout: ruled(time(0)),
  retries: ruled(signed),
  idempotent: flag,
  cluster: ruled(text),
  loadbalance: ruled(text),
  sticky: ruled(flag),
  actives: ruled(count),
  forks: ruled(signed),
  failbacktasks: ruled(positive),
  broadcastFailPercent: ruled(whole(0, 100)),
  hashArguments: ruled(text),
  hashNodes: ruled(whole(4, 4096)),
  mock: ruled(either("a mock expression, a function or an object", flag, text, code)),
  merger: ruled(flagOrText),
  return: flag,
};

const consumer: Shape<options.ConsumerOptions> = {
  ...consumerMethod,
  version: text,
  group: text,
  protocol: text,
  check: flag,
  init: flag,
  lazy: flag,
  scope: oneOf("local", "remote"),
  providedBy: names,
  tag: text,
  forceTag: flag,
  registryIds: names,
  filter: names,
  router: names,
  token: secret(text),
  credentials: secret(either("text or a function", text, callback)),
  sslEnabled: flag,
  connections: whole(0, 64),
  connectTimeout: time(1),
  heartbeat: time(1),
  payload,
  maxDepth,
  retryBudget: section<options.RetryBudgetOptions>({ ratio: between(0, 100), minPerSecond: count }),
  circuitBreaker: section<options.CircuitBreakerOptions>({
    enabled: flag,
    failures: positive,
    cooldown: time(1),
    lastResort: flag,
  }),
  parameters,
};

const module = section<options.ModuleOptions>({ name: text, background: flag, checkReferenceTimeout: time(0) });

export const registrySchema: SettingSchema = section<options.RegistryOptions>({
  ...backend,
  id: text,
  providers: names,
  session: inAddress(time(100)),
  file: inAddress(text),
  register: inAddress(flag),
  subscribe: inAddress(flag),
  preferred: inAddress(flag),
  zone: inAddress(text),
  weight: inAddress(count),
  registerMode: inAddress(registerMode),
  useAsConfigCenter: inAddress(flag),
  useAsMetadataCenter: inAddress(flag),
});

const protocol = section<options.ProtocolOptions>({
  ...listener,
  id: text,
  name: text,
  port: listenPort,
  advertisedHost: text,
  advertisedPort: port,
  advertisedTls: flag,
  contextpath: text,
  listen: flag,
  allowedOrigins: names,
  heartbeat: time(1),
  handshakeTimeout: time(1),
  maxDepth,
  maxCalls: positive,
  serialization: text,
  catalog: flag,
  sslEnabled: flag,
  register: flag,
});

/** What a module may set for its services: `provider` without the listener settings. */
export const serviceDefaultsSchema: SettingSchema = section(serviceDefaults);

export const serviceSchema: SettingSchema = section<options.ServiceSettings>({
  ...serviceDefaults,
  methods: byName(section(providerMethod)),
});

export const referenceSchema: SettingSchema = section<options.ReferenceSettings>({
  ...consumer,
  url: text,
  methods: byName(section(consumerMethod)),
});

/** Checks a whole `ConfigData`. Each issue's message says what was expected. */
export const configSchema: SettingSchema = section<options.ConfigData>({
  application: section<options.ApplicationOptions>({
    name: text,
    version: text,
    owner: text,
    environment: text,
    zone: text,
    shutwait: time(0),
    memoryLimit: marked(whole(2 ** 20, 2 ** 40), { unit: "bytes" }),
    registerMode,
    metadataType: oneOf("local", "remote"),
    migrationStep: oneOf("APPLICATION_FIRST", "FORCE_APPLICATION", "FORCE_INTERFACE"),
    qosEnable: flag,
    qosHost: text,
    qosPort: listenPort,
    qosToken: secret(text),
    parameters,
  }),
  module,
  modules: byName(module),
  registry: registrySchema,
  registries: byName(registrySchema),
  protocol,
  protocols: byName(protocol),
  provider: section<options.ProviderOptions>({ ...serviceDefaults, ...listener }),
  consumer: section(consumer),
  services: byName(serviceSchema),
  references: byName(referenceSchema),
  configCenter: section<options.ConfigCenterOptions>({ ...backend, configFile: text, appConfigFile: text }),
  metadataReport: section<options.MetadataReportOptions>({ ...backend, reportDefinition: flag, checkContracts: flag }),
  monitor: section<options.MonitorOptions>({ address: text, protocol: text, interval: time(1) }),
  metrics: section<options.MetricsOptions>({
    enabled: flag,
    protocol: oneOf("prometheus"),
    histogram: section({
      enabled: flag,
      bucketsMs: listOf(marked(between(0, LARGEST), { unit: "ms" }), "a list of numbers"),
    }),
  }),
  tracing: section<options.TracingOptions>({
    enabled: flag,
    sampling: section({ probability: between(0, 1) }),
    propagation: section({ type: oneOf("W3C") }),
  }),
  ssl: section<options.SslOptions>({
    serverKeyCertChainPath: text,
    serverPrivateKeyPath: text,
    serverKeyPassword: secret(text),
    serverTrustCertCollectionPath: text,
    clientKeyCertChainPath: text,
    clientPrivateKeyPath: text,
    clientKeyPassword: secret(text),
    clientTrustCertCollectionPath: text,
    clientServerName: text,
  }),
});
