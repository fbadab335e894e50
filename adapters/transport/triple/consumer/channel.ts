import { type Address, type ProviderRecord, RpcError } from "../../../../mod.ts";
import {
  type Call,
  type Channel,
  type ChannelOptions,
  ECHO,
  ReconnectingChannel,
  refusal,
  type Stage,
} from "../../../../src/adapter.ts";
import { ignore, messageOf } from "../../../util.ts";
import { hasStreams } from "../../../java/calls/routes.ts";
import { signatureOf } from "../../../java/calls/signature.ts";
import { ALPN } from "../../../platform/http2/client.ts";
import { socketTransport } from "../../../platform/sockets/mod.ts";
import { Pool } from "../../http/pool.ts";
import { httpProtocol } from "../../http/protocol.ts";
import { HttpSession } from "../../http/session.ts";
import type { TripleSettings } from "../shared/options.ts";
import { library } from "../../../platform/grpc/library.ts";
import { messagesOf } from "../../../platform/grpc/message_schema.ts";
import { RequestHeads } from "./request.ts";
import { TripleConsumer } from "./session.ts";

type Session = TripleConsumer | HttpSession;

/** Dubbo serves the JSON form from 3.3. */
const RELEASE_WITHOUT_JSON = /^(2\.|3\.[012]\.)/;

function fitsJson({ method }: Call): boolean {
  return !hasStreams(method) && !messagesOf(method);
}

/** Whether Hessian could give this call other values than JSON does, or be refused. */
function dependsOnJson(call: Call, { parameters }: ProviderRecord): boolean {
  if (!fitsJson(call) || call.method.name === ECHO.name) return false;
  if (RELEASE_WITHOUT_JSON.test(parameters.release ?? "")) return false;
  const { descriptor, returns } = signatureOf(call.method);
  const takesHessian = parameters["prefer.serialization"]?.includes("hessian2") ?? true;
  const guessesTypes = descriptor === undefined || (call.method.returns !== undefined && !!returns.guessed);
  return !takesHessian || guessesTypes;
}

/** The JSON form at the same address, for some calls of a connection that speaks HTTP/2. It dials on first use. */
class JsonDetour {
  readonly channel: Channel;
  /** Whether the server behind each connection speaks the JSON form. */
  readonly #answers = new WeakMap<TripleConsumer, Promise<boolean>>();

  constructor(address: Address, options: ChannelOptions) {
    this.channel = httpProtocol().channel(address, { ...options, changed: ignore });
  }

  isOffered(session: TripleConsumer): Promise<boolean> {
    if (!this.#answers.has(session)) this.#answers.set(session, this.channel.connect().then(() => true, () => false));
    return this.#answers.get(session)!;
  }
}

/** gRPC to one address. A server that does not speak it, such as an `http` provider, is called in the JSON form. */
export class TripleChannel extends ReconnectingChannel<Session> {
  readonly #json: JsonDetour;

  constructor(address: Address, options: ChannelOptions, { compression, keepsJson = false }: TripleSettings) {
    const json = new JsonDetour(address, options);
    super(address, options, {
      async open(signal, lost, credentials) {
        const link = await socketTransport.connect(address, { signal, ssl: options.ssl, alpn: ALPN });
        // A failed handshake must not count against the session that takes its place.
        let early: Error | undefined;
        let report = (error?: Error): void => void (early ??= error);
        const session = new TripleConsumer(
          link,
          address,
          { ...options, credentials, compresses: !!compression },
          (error) => report(error),
        );
        const failure = await session.shakeHands(signal).catch((error: Error) => error);
        if (!failure) {
          report = lost;
          if (early) lost(early);
          return session;
        }
        // Some HTTP/1 servers hang up without a word.
        const maySpeakHttp1 = session.connection.answeredInHttp1 || (keepsJson && !session.connection.wasAnswered);
        if (!maySpeakHttp1 || signal.aborted) throw explained(failure, address);
        const fallback = new HttpSession(options, (owner) => new Pool(address, options, owner), lost);
        return (await fallback.open(signal)).watch();
      },
      sender(provider) {
        const heads = new RequestHeads(provider, options.application, compression);
        const detour = json.channel.refer(provider);
        const sendJson = (session: TripleConsumer, call: Call): Promise<unknown> => {
          // Only this connection's state is reported, so it must find out if the provider has gone silent.
          session.liveness?.expectAnswer();
          return detour(call);
        };
        const sendGrpc = (session: TripleConsumer, call: Call): Promise<unknown> => {
          if (session.isDunnart || !fitsJson(call)) return session.invoke(heads, call);
          if (session.refusesGrpc) return sendJson(session, call);
          return session.invoke(heads, call).catch((error: RpcError) =>
            session.refusesGrpc && error.neverRan ? sendJson(session, call) : Promise.reject(error)
          );
        };
        return (session, call) => {
          if (session instanceof HttpSession) return session.invoke(provider.service, call);
          if (!keepsJson || session.isDunnart || !dependsOnJson(call, provider)) return sendGrpc(session, call);
          return call.unlessCancelled(json.isOffered(session))
            .then((isOffered) => isOffered ? sendJson(session, call) : sendGrpc(session, call));
        };
      },
    });
    this.#json = json;
  }

  override refer(provider: ProviderRecord): Stage {
    const invoke = super.refer(provider) as Stage;
    const cannotLoad = (cause: unknown): Promise<never> =>
      Promise.reject(refusal("internal", `Cannot load @bufbuild/protobuf: ${messageOf(cause)}`, cause));
    return (call) =>
      library.loaded || !messagesOf(call.method) ? invoke(call) : library.load().then(() => invoke(call), cannotLoad);
  }

  override async drain(): Promise<void> {
    await Promise.all([super.drain(), this.#json.channel.drain()]);
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.#json.channel.close()]);
  }
}

function explained(cause: Error, { tls }: Address): Error {
  const isBareClose = cause instanceof RpcError && !cause.message.includes("TLS");
  if (!isBareClose) return cause;
  const other = tls ? "may have refused this client's certificate" : "may expect TLS (sslEnabled)";
  return new Error(`${cause.message}; the provider may be at its limit of connections, or ${other}`, { cause });
}
