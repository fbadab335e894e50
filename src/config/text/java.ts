import { flagOf, fold } from "./entry.ts";

/** Another spelling of a field. `adapt` rewrites the value; an empty result sets nothing. */
export interface Alias {
  readonly field: string;
  readonly adapt?: (value: string) => string;
}

function onFlag(yes: string, no: string): (value: string) => string {
  return (value) => {
    const flag = flagOf(value);
    if (flag === undefined) return value;
    return flag ? yes : no;
  };
}

function lessOne(value: string): string {
  return /^\d+$/.test(value) ? `${Number(value) - 1}` : value;
}

const registryIds = { registry: { field: "registryIds" }, registries: { field: "registryIds" } };
const providerAliases = {
  ...registryIds,
  protocol: { field: "protocolIds" },
  protocols: { field: "protocolIds" },
  token: { field: "token", adapt: (value: string) => value.toLowerCase() === "default" ? "true" : value },
};
const retry = { retry: { field: "retries", adapt: onFlag("", "0") } };
const consumerAliases = { ...registryIds, ...retry, injvm: { field: "scope", adapt: onFlag("local", "remote") } };

/** By kind of section, then by key. A field's own name needs no entry, however it is dotted. */
export const ALIASES: Readonly<Record<string, Readonly<Record<string, Alias>> | undefined>> = {
  application: { "service-discovery.migration": { field: "migrationStep" } },
  protocol: { path: { field: "contextpath" } },
  provider: providerAliases,
  service: providerAliases,
  consumer: consumerAliases,
  reference: consumerAliases,
  method: retry,
};

type MovedKeys = Readonly<Record<string, (Alias & { readonly section: string }) | undefined>>;

/** The oldest names, which Dubbo 2 reads where the usual name is not set. */
export const LEGACY: MovedKeys = {
  "service.protocol": { section: "protocol", field: "name" },
  "service.server.host": { section: "protocol", field: "host" },
  "service.server.port": { section: "protocol", field: "port" },
  "service.max.thread.pool.size": { section: "protocol", field: "threads" },
  "service.invoke.timeout": { section: "consumer", field: "timeout" },
  "service.max.retry.providers": { section: "consumer", field: "retries", adapt: lessOne },
  "service.allow.no.provider": { section: "consumer", field: "check", adapt: onFlag("false", "true") },
};

/** Keys that belong to another section than their first name says. */
export const MOVED: MovedKeys = {
  "service.shutdown.wait": { section: "application", field: "shutwait" },
  "service.shutdown.wait.seconds": { section: "application", field: "shutwait", adapt: (n) => n && `${n}s` },
  "reference.check": { section: "consumer", field: "check" },
  "force.tag": { section: "consumer", field: "forceTag" },
};

/** The short keys that the first Spring Boot starters had under `spring.dubbo`. */
export const STARTER_KEYS: ReadonlyMap<string, string> = new Map([
  ["appname", "application.name"],
  ["port", "protocol.port"],
  ["threads", "protocol.threads"],
  ["version", "provider.version"],
  ["group", "provider.group"],
  ["server", "enabled"],
  ["basepackage", "scan"],
]);

const METHOD_PUBLISHED = ["actives", "cache", "deprecated", "forks", "merger", "mock"];
const SERVICE_PUBLISHED = [...METHOD_PUBLISHED, "cluster", "connections"];

/**
 * Java's keys that work here as the parameter of the same name, by kind of section. Java consumers take a provider's
 * from its record, and the registry adapter reads the registry's.
 */
export const PASSED_ON: Readonly<Record<string, readonly string[] | undefined>> = {
  provider: SERVICE_PUBLISHED,
  service: SERVICE_PUBLISHED,
  method: METHOD_PUBLISHED,
  registry: ["enable-empty-protection"],
};

/** What follows from ignoring a key, where that is more than tuning. By a pattern for the end of the key. */
const EFFECTS: readonly (readonly [RegExp, string])[] = [
  [/\.(auth|authenticator)$/, "Calls are neither signed nor checked for a signature: use authenticate()"],
  [/\.validation$/, "Bean Validation does not run: put the constraints in the contract's schemas"],
  [/\.accesslog$/, "No access log is written: log calls in a filter"],
  [/\.cache$/, "Results are not cached"],
  [/\.(stub|local|listener|on(invoke|return|throw|connect|disconnect)(method)?)$/, "The Java hook does not run"],
  [/serialization$/, "The protocol's own serialization is used"],
  [/\.dynamic$/, "A provider's record is removed when it stops"],
  [/\.secure$/, "This key does not turn TLS on"],
  [/\.highestpriority$/, "The config centre always beats code and files"],
  [/foreign\.?ip(\.?whitelist)?$/, "Only qos-host and qos-token limit who reaches the ops port"],
  [/\.(path|contextpath)$/, "The path is not changed: set protocol.contextpath"],
  [/\.(provider\.port|ext\.?protocol)$/, "The port is not opened: declare it under protocols"],
];

/** `key` is a file's key or a variable's name. */
export function effectOfIgnoring(key: string): string | undefined {
  const folded = fold(key.startsWith("DUBBO_") ? key.replaceAll("_", ".") : key);
  return EFFECTS.find(([pattern]) => pattern.test(folded))?.[1];
}

/** Java has these only under `parameters`, where here they are fields. */
export const PARAMETER_FIELDS: readonly string[] = [
  "hashNodes",
  "hashArguments",
  "tps",
  "tpsInterval",
  "broadcastFailPercent",
  "failbacktasks",
];

/** Sections that Java can have several of, and Dunnart one. */
export const ONE_ENTRY_PLURALS: Readonly<Record<string, string>> = {
  applications: "application",
  providers: "provider",
  consumers: "consumer",
  configcenters: "configCenter",
  metadatareports: "metadataReport",
  monitors: "monitor",
  metricses: "metrics",
  tracings: "tracing",
  ssls: "ssl",
};

// The properties of Dubbo 3.3's config classes, as each inherits them, and the system properties that it reads.
// A name that the model has is bound first, so these lists need not leave it out. A star takes all keys below.
const ANY = "id default";
const METHOD = `${ANY} actives async cache forks loadbalance merger mock parameters* retries sent timeout validation`;
const INTERFACE =
  `${METHOD} application* auth authenticator username password interface-name callbacks cluster config-center* connections interface layer listener
  local metadata-report-config* methods* module* monitor* onconnect ondisconnect owner proxy singleton stub`;
const SERVICE = `${INTERFACE} accesslog deprecated document dynamic executor export-async payload prefer-serialization
  serialization use-java-package-as-path`;
const REFERENCE = `${INTERFACE} client generic stubevent provider-namespace provider-port reconnect refer-async`;
const SERVER =
  `alive buffer charset client codec dispatcher dispather exchanger iothreads networker prompt server status
  telnet threadname threadpool transporter`;

const JAVA_ONLY: Readonly<Record<string, string>> = {
  "": `accesslog aot* compact* config.ignore-duplicated-interface config.ignore-invalid-method-config config.mode
    config.multiple config.override connectivity.validation container enabled env.keys hessian* jstack-dump*
    json-framework* labels log* mapping.cache* meta.cache* metadata-service* metadata.cluster metadata.storage-type
    migration* migration-file* nacos-service-discovery* network* properties* reconnect* reselect* resolve.file
    router.should-fail-fast rpc* scan* security* shutdown.hook shutdown-hook* spring* tag tri* version cloud*`,
  application: `${ANY} architecture auto-trust-serialize-class check-serializable cluster* compiler dump-directory
    dump-enable enable-empty-protection enable-file-cache executor-management-mode hessian2* hostname least-reconnect-duration
    liveness-probe logger manual-register mapping-retry-interval metadata.delay metadata.proxy.delay
    metadata.publish.delay metadata-service-port metadata-service-protocol migration.delay migration.threshold monitor*
    only-use-metadata-v2 organization protocol publish-instance publish-interface qos-accept-foreign-ip
    qos-accept-foreign-ip-compatible qos-accept-foreign-ip-whitelist qos-accept-foreign-ip-whitelist-compatible
    qos-anonymous-access-permission-level qos-anonymous-access-permission-level-compatible qos-anonymous-allow-commands
    qos-check qos-enable-compatible qos-host-compatible qos-port-compatible readiness-probe register-consumer
    registries* registry* registry-ids repository serialize-check-status startup-probe trust-serialize-class-level
    url.cache* use-secure-random-request-id`,
  module: `${ANY} export-async export-thread-num keep-running-on-spring-closed monitor* organization owner refer-async
    refer-thread-num registries* registry* version`,
  registry: `${ANY} accepts client cluster dynamic enable-empty-protection extra-keys secure server simplified
    transport transporter version wait`,
  protocol: `${ANY} ${SERVER} accesslog corethreads default-close-timeout default-heartbeat ext-protocol extension
    json-check-level keep-alive no-interface-support optimizer parameters* prefer-serialization preferred-protocol
    thread-pool-exhausted-listeners triple*`,
  provider: `${SERVICE} ${SERVER} contextpath export-background export-thread-num path port wait`,
  service: `${SERVICE} generic path provider provider-ids ref`,
  consumer: `${REFERENCE} corethreads mesh-enable queues refer-background refer-thread-num shareconnections threadpool
    threads url-merge-processor`,
  reference: `${REFERENCE} consumer unload-cluster-related`,
  method: `${METHOD} arguments* deprecated executes oninvoke oninvoke-method onreturn onreturn-method onthrow
    onthrow-method reliable retry return service service-id stat`,
  configCenter: `${ANY} app-external-config* cluster external-config* highest-priority include-spring-env`,
  metadataReport: `${ANY} cas-retry-times cas-retry-wait-time cluster cycle-report file registry report-metadata
    retry-period retry-times sync-report`,
  monitor: `${ANY} group parameters* password username version`,
  metrics: `${ANY} aggregation* collector-sync-period configcenter.enable enable-collector-sync enable-jvm
    enable-jvm-metrics enable-metadata enable-metrics-init enable-netty enable-registry enable-rpc enable-threadpool
    export-metrics-service export-service-port export-service-protocol port prometheus* rpc-level use-global-registry`,
  histogram: "distribution-statistic-expiry-min enabled-percentiles max-expected-ms min-expected-ms percentiles",
  tracing: `${ANY} baggage* tracing-exporter*`,
  ssl: `${ANY} ca-address ca-cert-path env-type oidc-token-path`,
};

const javaOnly = new Map(Object.entries(JAVA_ONLY).map(([kind, names]) => [kind, names.split(/\s+/)]));
const folded = new Map([...javaOnly].map(([kind, names]) => [
  kind,
  new Set(names.map((name) => fold(name).replaceAll(".", ""))),
]));

/** Whether these names, within a kind of section, are a real Dubbo key. */
export function isJavaKey(kind: string, names: readonly string[]): boolean {
  const known = folded.get(kind);
  let joined = "";
  for (const name of names) if (known?.has(`${joined += fold(name)}*`)) return true;
  return known?.has(joined) ?? false;
}

export function javaKeys(kind: string): string[] {
  return (javaOnly.get(kind) ?? []).map((name) => name.replace("*", ""));
}
