import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ROOT } from "../support/process.ts";

/** Each of these is released for ever. A name is added here only by a decision to support it. */
const EXPORTS = {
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
  const source = readFileSync(`${ROOT}/${file}`, "utf8");
  assert.doesNotMatch(source, /^export (?!(type )?\{)/m, "an entry lists each name between braces");
  const lists = [...source.matchAll(/^export (?:type )?\{([^}]*)\}/gm)];
  return lists.flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g));
}

for (const [file, names] of Object.entries(EXPORTS)) {
  Deno.test(`${file} exports exactly the names that were decided on`, () => {
    assert.deepEqual(namesIn(file).sort(), names.trim().split(/\s+/).sort());
  });
}
