import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/process.ts";

/** Each of these is released for ever. A name is added here only by a decision to support it. */
const EXPORTS = {
  "mod.ts": `
    Adapter Address ApplicationOptions Attachments Authenticator BackendOptions Bootstrap BootstrapEvents
    CallOptions CircuitBreakerOptions ClientOf ClusterContext ClusterFactory ConfigCenterOptions ConfigData
    ConfigLayer ConfigSource ConsumerMethodOptions ConsumerOptions ConsumerRecord ContextKey ContractOptions
    CredentialsFunction Declared DeclaredError DeclaredErrorOptions DefinedService EffectiveSetting Endpoint
    ErrorDescriptor ErrorMaker ErrorMakersOf ErrorSpec ErrorSpecs Filter FullPeer GenericReferenceOptions
    GenericService ImplementationOf Invocation LifecycleState ListenerOptions LoadBalancer LoadBalancerFactory
    LoadedConfig Local LogFields Logger Merger MetadataReportOptions MethodDescriptor MethodKind MethodSpec
    MetricsOptions Module ModuleOptions MonitorOptions NameList Next Parameters Peer PeerCertificate ProtocolOptions
    ProviderMethodOptions ProviderOptions ProviderRecord ReferenceCache ReferenceConfig ReferenceOptions
    ReferenceSelector ReferenceSettings RegistryOptions Remote RetryBudgetOptions Router RouterFactory RpcContext
    RpcError RpcErrorCode RpcErrorOptions Schema SchemaIssue SchemaResult ServiceConfig ServiceContract
    ServiceDefaults ServiceId ServiceImplementation ServiceOptions ServiceProxy ServiceSettings SslOptions
    StrictAuthenticator TracingOptions contextKey defineService isDeclaredError withOptions`,
  "adapters/client/mod.ts": `
    CallOptions Client ClientOptions ContractOutline DeclaredError RpcError createClient isDeclaredError withOptions`,
  "adapters/openapi/mod.ts": `
    OpenApiDocument OpenApiOptions OpenApiService openApi`,
  "src/adapter.ts": `
    Backend BackendHost BackendSettings BaseLink Body CacheFiles Call Channel ChannelOptions ChannelSession
    ChannelState ConfigCenter ConfigCenterSettings ConnectionEvents CredentialSource DialOptions Dialer Dispatcher
    ECHO ErrorDefinition ErrorRecord ExportedMethod ExportedService FramedConnection Health Incoming IncomingCalls
    JsonForm JsonSchema Link LinkEvents ListenOptions Listener Liveness MAX_CALLBACKS MemoryAccount MemoryLimits
    MetadataCenter MetadataCenterSettings MethodDefinition MissingProvider OwnReference OwnService PeerFacts Pending
    PendingCalls PendingStreams Ports Protocol ProtocolEntry ProtocolTraits ProviderListener Receiver
    ReconnectingChannel Registry RegistrySettings ServedSession Server ServerOptions ServiceDefinition Side Splitter
    Stage Subscription Transport ValueDecoder WireLimits backendAdapter briefError callbackProxy callbackService
    definitionJson encodeBody encodingError formatAddress fromErrorRecord matchesService mayHaveRun
    nativeProtocol parseAddress providerJson providerKey refusal resolveBackend returnsStream serveLinks serviceId
    takesStream toErrorRecord withCredentials`,
  "src/testing/mod.ts": `
    BackendAccess BackendSubject ContractCase ProtocolSubject ReadOnlyRegistrySubject SuiteOptions TestCall
    TestCallOptions TransportSubject configCenterContract metadataCenterContract protocolContract registryContract
    testCall transportContract`,
};

function namesIn(file) {
  const source = readFileSync(join(ROOT, file), "utf8");
  return [...source.matchAll(/^export .*/gm)].flatMap(({ 0: line, index }) => {
    const [, list] = /^export (?:type )?\{([^}]*)\}/.exec(source.slice(index)) ?? [];
    if (list) return list.match(/\w+(?=\s*(,|$))/g);
    const [, whole] = /^export (?:type )?\* from "(.*)"/.exec(line) ?? [];
    return whole ? namesIn(join(dirname(file), whole)) : /^export (?:async )?\w+ (\w+)/.exec(line)[1];
  });
}

for (const [file, names] of Object.entries(EXPORTS)) {
  Deno.test(`${file} exports exactly the names that were decided on`, () => {
    assert.deepEqual(namesIn(file).sort(), names.trim().split(/\s+/).sort());
  });
}
