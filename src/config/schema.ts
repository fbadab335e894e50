import * as z from "zod/mini";
import { suggest } from "../util/suggest.ts";
import type * as options from "./options.ts";

/** Makes the compiler insist on one schema for each field of `T`, so that the two cannot drift apart. */
type Shape<T> = Record<keyof T, z.ZodMiniType>;

/** Timers overflow past this. */
const LARGEST = 2 ** 31 - 1;

/** What a single setting may be, for the loader to turn text into. */
export interface Forms {
  readonly types: readonly ("string" | "number" | "boolean" | "array" | "object" | "function")[];
  readonly choices?: readonly string[];
  /** What an array holds. */
  readonly item?: z.ZodMiniType;
}

/** Every setting is a custom schema: zod's own unions, enums, arrays and records would add 1.5 kB to a browser bundle. */
function setting(error: string, forms: Forms, fits: (value: never) => boolean = () => true): z.ZodMiniType {
  const accepts = (value: unknown): boolean =>
    Array.isArray(value)
      ? value.every((item) => forms.item?.safeParse(item).success) && forms.types.includes("array")
      : value !== null && forms.types.includes(typeof value as never) && fits(value as never);
  return Object.assign(new z.ZodMiniCustom({ type: "custom", check: "custom", fn: accepts, error: () => error }), {
    forms,
  });
}

function whole(min: number, max = LARGEST): z.ZodMiniType {
  const fits = (n: number): boolean => Number.isInteger(n) && n >= min && n <= max;
  return setting(`a whole number from ${min} to ${max}`, { types: ["number"] }, fits);
}

function between(min: number, max: number): z.ZodMiniType {
  return setting(`a number from ${min} to ${max}`, { types: ["number"] }, (n: number) => n >= min && n <= max);
}

function oneOf(...choices: string[]): z.ZodMiniType {
  return setting(`one of ${choices.join(", ")}`, { types: ["string"], choices }, (name) => choices.includes(name));
}

/** Both kinds of object come from the class itself, which a browser bundle has anyway: its helpers would add to it. */
function section<T>(fields: Shape<T>): z.ZodMiniType {
  const shape = Object.fromEntries(Object.entries<z.ZodMiniType>(fields).map(([key, one]) => [key, z.optional(one)]));
  return new z.ZodMiniObject({
    type: "object",
    shape,
    catchall: z.never(),
    error: (issue: z.core.$ZodRawIssue) =>
      issue.code === "unrecognized_keys" ? suggest(issue.keys[0], Object.keys(shape)) : "an object",
  });
}

function byName(value: z.ZodMiniType): z.ZodMiniType {
  return new z.ZodMiniObject({ type: "object", shape: {}, catchall: z.optional(value), error: () => "an object" });
}

const text = setting("text", { types: ["string"] });
const flag = setting("true or false", { types: ["boolean"] });
const count = whole(0);
const positive = whole(1);
const signed = whole(-LARGEST);
const listenPort = whole(-1, 65535);
const port = whole(1, 65535);
const payload = whole(1024, 2 ** 30);
const maxDepth = whole(1, 1000);
const names = setting("a name or a list of names", { types: ["string", "array"], item: text });
const flagOrText = setting("true, false or text", { types: ["boolean", "string"] });
const parameters = byName(text);
const registerMode = oneOf("interface", "instance", "all");

const backend: Shape<options.BackendOptions> = {
  address: text,
  protocol: text,
  port,
  username: text,
  password: text,
  token: text,
  creds: text,
  namespace: text,
  group: text,
  timeout: positive,
  replicas: whole(1, 5),
  check: flag,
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
  timeout: count,
  loadbalance: text,
  sticky: flag,
  executes: count,
  tps: signed,
  tpsInterval: positive,
};

const serviceDefaults: Shape<options.ServiceDefaults> = {
  ...providerMethod,
  version: text,
  group: text,
  export: flag,
  register: flag,
  delay: whole(-1),
  weight: count,
  warmup: count,
  token: flagOrText,
  tag: text,
  scope: oneOf("local", "remote", "none"),
  protocolIds: names,
  registryIds: names,
  filter: names,
  redactErrors: flag,
  parameters,
};

const consumerMethod: Shape<options.ConsumerMethodOptions> = {
  timeout: count,
  retries: signed,
  idempotent: flag,
  cluster: text,
  loadbalance: text,
  sticky: flag,
  actives: count,
  forks: signed,
  failbacktasks: positive,
  broadcastFailPercent: whole(0, 100),
  hashArguments: text,
  hashNodes: whole(4, 4096),
  mock: setting("a mock expression, a function or an object", { types: ["boolean", "string", "function", "object"] }),
  merger: flagOrText,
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
  token: text,
  credentials: text,
  sslEnabled: flag,
  connections: whole(0, 64),
  connectTimeout: positive,
  heartbeat: positive,
  payload,
  maxDepth,
  retryBudget: section<options.RetryBudgetOptions>({ ratio: between(0, 100), minPerSecond: count }),
  circuitBreaker: section<options.CircuitBreakerOptions>({
    enabled: flag,
    failures: positive,
    cooldown: positive,
    lastResort: flag,
  }),
  parameters,
};

const module = section<options.ModuleOptions>({ name: text, background: flag, checkReferenceTimeout: count });

const registry = section<options.RegistryOptions>({
  ...backend,
  id: text,
  providers: names,
  session: whole(100),
  register: flag,
  subscribe: flag,
  preferred: flag,
  zone: text,
  weight: count,
  registerMode,
  useAsConfigCenter: flag,
  useAsMetadataCenter: flag,
});

const protocol = section<options.ProtocolOptions>({
  ...listener,
  id: text,
  name: text,
  port: listenPort,
  advertisedHost: text,
  advertisedPort: port,
  contextpath: text,
  listen: flag,
  allowedOrigins: names,
  heartbeat: positive,
  handshakeTimeout: positive,
  maxDepth,
  maxCalls: positive,
  serialization: text,
  catalog: flag,
  sslEnabled: flag,
  register: flag,
});

/** What a module may set for its services: `provider` without the listener settings. */
export const serviceDefaultsSchema: z.ZodMiniType = section(serviceDefaults);

export const serviceSchema: z.ZodMiniType = section<options.ServiceSettings>({
  ...serviceDefaults,
  methods: byName(section(providerMethod)),
});

export const referenceSchema: z.ZodMiniType = section<options.ReferenceSettings>({
  ...consumer,
  url: text,
  methods: byName(section(consumerMethod)),
});

/** Checks a whole `ConfigData`. Each issue's message says what was expected. */
export const configSchema: z.ZodMiniType = section<options.ConfigData>({
  application: section<options.ApplicationOptions>({
    name: text,
    version: text,
    owner: text,
    environment: text,
    zone: text,
    shutwait: count,
    registerMode,
    metadataType: oneOf("local", "remote"),
    migrationStep: oneOf("APPLICATION_FIRST", "FORCE_APPLICATION", "FORCE_INTERFACE"),
    qosEnable: flag,
    qosHost: text,
    qosPort: listenPort,
    qosToken: text,
    parameters,
  }),
  module,
  modules: byName(module),
  registry,
  registries: byName(registry),
  protocol,
  protocols: byName(protocol),
  provider: section<options.ProviderOptions>({ ...serviceDefaults, ...listener }),
  consumer: section(consumer),
  services: byName(serviceSchema),
  references: byName(referenceSchema),
  configCenter: section<options.ConfigCenterOptions>({ ...backend, configFile: text, appConfigFile: text }),
  metadataReport: section<options.MetadataReportOptions>({ ...backend, reportDefinition: flag }),
  monitor: section<options.MonitorOptions>({ address: text, protocol: text, interval: positive }),
  metrics: section<options.MetricsOptions>({
    enabled: flag,
    protocol: oneOf("prometheus"),
    histogram: section({
      enabled: flag,
      bucketsMs: setting("a list of numbers", { types: ["array"], item: between(0, LARGEST) }),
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
    serverKeyPassword: text,
    serverTrustCertCollectionPath: text,
    clientKeyCertChainPath: text,
    clientPrivateKeyPath: text,
    clientKeyPassword: text,
    clientTrustCertCollectionPath: text,
    clientServerName: text,
  }),
});
