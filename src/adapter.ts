/**
 * What an adapter is written with: the ports that it implements, and a kit that does the common work. A transport moves
 * bytes, and `nativeProtocol` adds the rest. A registry or centre is given to `backendAdapter`.
 *
 * ```ts
 * import type { Adapter } from "@dunnart/rpc";
 * import { nativeProtocol, type Transport } from "@dunnart/rpc/adapter";
 *
 * export function pipe(transport: Transport): Adapter {
 *   return { ports: { protocols: { pipe: { load: () => nativeProtocol("pipe", transport, 7000) } } } };
 * }
 * ```
 *
 * @module
 */

// Every adapter.
export type { Ports } from "./ports/adapter.ts";
export { formatAddress, parseAddress } from "./ports/address.ts";
export { matchesService, serviceId } from "./service/method.ts";

// A transport.
export type { DialOptions, Link, LinkEvents, Listener, ListenOptions, Transport } from "./ports/transport.ts";
export { BaseLink } from "./wire/kit/base_link.ts";
export { nativeProtocol } from "./wire/native/protocol.ts";

// A registry, config centre or metadata centre.
export { type Backend, backendAdapter } from "./bootstrap/backend_adapter.ts";
export { type BackendSettings, resolveBackend } from "./config/backend.ts";
export { definitionJson, type JsonForm, providerJson } from "./metadata/json.ts";
export type {
  ConfigCenter,
  ConfigCenterSettings,
  ErrorDefinition,
  JsonSchema,
  MetadataCenter,
  MetadataCenterSettings,
  MethodDefinition,
  ServiceDefinition,
} from "./ports/centers.ts";
export type { CacheFiles } from "./ports/files.ts";
export type { BackendHost, OwnReference, OwnService } from "./ports/backend_host.ts";
export type { MissingProvider, ProviderListener, Registry, RegistrySettings, Subscription } from "./ports/registry.ts";
export { providerKey } from "./ports/registry.ts";

// A protocol.
export { type CredentialSource, withCredentials } from "./invoker/credentials.ts";
export type { PeerFacts } from "./invoker/peer.ts";
export { Call, type Stage } from "./ports/call.ts";
export type {
  Channel,
  ChannelOptions,
  ChannelState,
  Dispatcher,
  ExportedMethod,
  ExportedService,
  Protocol,
  ProtocolEntry,
  ProtocolTraits,
  Server,
  ServerOptions,
  WireLimits,
} from "./ports/protocol.ts";
export { briefError, type ErrorRecord, fromErrorRecord, mayHaveRun, refusal, toErrorRecord } from "./service/error.ts";
export { ECHO, MAX_CALLBACKS, returnsStream, takesStream } from "./service/method.ts";
export { type Body, encodeBody, type Receiver, ValueDecoder } from "./wire/cbor/codec.ts";
export { callbackProxy, callbackService } from "./wire/kit/callbacks.ts";
export { type ChannelSession, type Dialer, ReconnectingChannel } from "./wire/kit/channel.ts";
export { encodingError } from "./wire/kit/encoding_error.ts";
export { type ServedSession, serveLinks } from "./wire/kit/link_server.ts";
export { type Health, Liveness, type Side } from "./wire/kit/liveness.ts";
export { MemoryAccount, type MemoryLimits } from "./wire/kit/memory.ts";

// A protocol whose frames have a header of 16 bytes, as the native one and Dubbo's have.
export { type ConnectionEvents, FramedConnection } from "./wire/kit/framed_connection.ts";
export { type Incoming, IncomingCalls } from "./wire/kit/incoming_calls.ts";
export { type Pending, PendingCalls, type PendingStreams } from "./wire/kit/pending_calls.ts";
export { Splitter } from "./wire/kit/splitter.ts";
