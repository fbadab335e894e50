import { RpcError, type SslOptions } from "../../../mod.ts";
import { type Deferred, deferred, ignore, messageOf, sleep, type Timer, within } from "../../util.ts";
import { GrpcClient } from "../../platform/grpc/client.ts";
import { type Body, decodePayload, encodePayload, type Payload } from "./payload.ts";
import type { Server } from "./settings.ts";

const UNARY = "/Request/request";
const STREAM = "/BiRequestStream/requestBiStream";
/** Nacos decides by this whether it may push over gRPC. */
const CLIENT_VERSION = "Nacos-Java-Client:v2.3.0";
/** The error code for a connection that the server has not set up, or has forgotten. */
const UNREGISTERED = 301;
const MAX_MESSAGE = 64 * 2 ** 20;
/** Nacos takes 10 MiB by default. A gRPC status for a request of over this size is taken to be about its size. */
const LARGE_REQUEST = 2 ** 20;
const TOO_LARGE = 413;

/** In ms. A server that is silent for three heartbeats, or leaves a request unanswered, loses its connection. */
const HEARTBEAT = 5000;
const ANSWER_TIMEOUT = 30_000;
const SETUP_PAUSE = 20;

export function isSuccess({ body }: Payload): boolean {
  return body.resultCode === 200;
}

interface ConnectionOptions {
  readonly namespace: string;
  readonly application: string;
  readonly ssl: SslOptions;
  /** Ends the attempt to connect. */
  readonly signal: AbortSignal;
}

/** One gRPC connection, which to Nacos is one client: its instances and subscriptions end with it. */
export class Connection {
  readonly server: Server;
  open = true;
  /** Resolves with the reason, once the socket is released. */
  readonly ended: Promise<Error>;
  /** What the server says that it can do. Undefined for one that does not say: Nacos before 2.3, and r-nacos. */
  abilities: Body | undefined;
  /** The host that the server has asked us to move to. */
  redirect: string | undefined;
  /** Takes what the server pushes. If it throws, the connection ends. */
  onPush: (push: Payload) => void = ignore;
  readonly #grpc: GrpcClient;
  readonly #ending: Deferred<Error> = deferred();
  #heartbeat: Timer | undefined;

  static async open(server: Server, options: ConnectionOptions): Promise<Connection> {
    const { ssl, signal } = options;
    const grpc = await GrpcClient.connect(server.grpc, { signal, ssl, payload: MAX_MESSAGE, heartbeat: HEARTBEAT });
    const connection = new Connection(server, grpc);
    const abort = () => connection.close(signal.reason);
    signal.addEventListener("abort", abort);
    try {
      signal.throwIfAborted();
      await connection.#setUp(options);
      return connection;
    } catch (error) {
      connection.close(error as Error);
      throw await connection.ended;
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  private constructor(server: Server, grpc: GrpcClient) {
    this.server = server;
    this.#grpc = grpc;
    this.ended = this.#ending.promise.then((reason) => grpc.close().then(() => reason));
    grpc.lost.then((error) => this.close(error));
  }

  /** Gives the server's answer, which may be a refusal. If it rejects, the connection has ended. */
  async exchange(request: Payload, headers?: Readonly<Record<string, string>>): Promise<Payload> {
    const answer = await this.#unary(request, headers);
    if (answer.body.errorCode !== UNREGISTERED) return answer;
    const error = new Error("the server has forgotten the connection");
    this.close(error);
    throw error;
  }

  close(reason: Error): void {
    this.open = false;
    clearInterval(this.#heartbeat);
    this.#ending.resolve(reason);
  }

  async #unary(request: Payload, headers?: Readonly<Record<string, string>>): Promise<Payload> {
    const bytes = encodePayload(request, headers);
    try {
      const answer = this.#grpc.unary(UNARY, bytes);
      if (!await within(ANSWER_TIMEOUT, answer)) {
        throw new Error(`no answer to ${request.type} in ${ANSWER_TIMEOUT} ms`);
      }
      return decodePayload(await answer);
    } catch (error) {
      // Closing would unlist every instance, and the request would then be made again.
      if (bytes.length > LARGE_REQUEST && error instanceof RpcError && error.code === "application") {
        const message = `a request of ${bytes.length} bytes was answered with ${error.message}`;
        return { type: "ErrorResponse", body: { errorCode: TOO_LARGE, message } };
      }
      this.close(error as Error);
      throw error;
    }
  }

  async #setUp({ namespace, application }: ConnectionOptions): Promise<void> {
    const check = await this.#unary({ type: "ServerCheckRequest", body: {} });
    if (!isSuccess(check)) throw new Error(`the server is not ready: ${messageOf(check.body.message)}`);
    const acknowledged = deferred();
    const send = (payload: Payload) => stream.send(encodePayload(payload));
    const stream = this.#grpc.open(STREAM, {
      message: (bytes) => {
        const push = decodePayload(bytes);
        if (push.type !== "SetupAckRequest") return this.#receive(push, send);
        this.abilities = Object(push.body.abilityTable);
        acknowledged.resolve();
      },
      closed: (error) => this.close(error ?? new Error("the server closed the connection")),
    });
    // Only a connection labelled `naming` may register, and it gets the pushes of configuration too.
    const labels = { source: "sdk", module: "naming", AppName: application };
    const body = { clientVersion: CLIENT_VERSION, tenant: namespace, labels, abilityTable: {} };
    send({ type: "ConnectionSetupRequest", body });

    const healthCheck = { type: "HealthCheckRequest", body: {} };
    if (check.body.supportAbilityNegotiation) await Promise.race([acknowledged.promise, this.ended]);
    while ((await this.#unary(healthCheck)).body.errorCode === UNREGISTERED) await sleep(SETUP_PAUSE);
    if (!this.open) throw await this.ended;
    this.#heartbeat = setInterval(() => this.exchange(healthCheck).catch(ignore), HEARTBEAT);
  }

  #receive(push: Payload, send: (answer: Payload) => void): void {
    if (!push.type.endsWith("Request")) return;
    send({
      type: push.type.replace(/Request$/, "Response"),
      body: { requestId: push.body.requestId, resultCode: 200 },
    });
    if (push.type !== "ConnectResetRequest") return this.onPush(push);
    if (typeof push.body.serverIp === "string") this.redirect = push.body.serverIp;
    this.close(new Error("the server asked its client to connect again"));
  }
}
