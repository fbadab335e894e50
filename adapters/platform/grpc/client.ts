/** A plain gRPC client on one connection, for adapters whose backend speaks gRPC. Messages are bytes. */
import { type Address, RpcError } from "../../../mod.ts";
import type { DialOptions, Link, WireLimits } from "../../../src/adapter.ts";
import { deferred, messageOf } from "../../util.ts";
import { ALPN, Http2Client } from "../http2/client.ts";
import { socketTransport } from "../sockets/mod.ts";
import { ClientStream, type Ending } from "./client_stream.ts";
import { CONTENT_TYPE } from "./headers.ts";
import { contentOf, frameOf } from "./messages.ts";

/** `payload` bounds each message that comes. A server that is silent for three `heartbeat`s loses its connection. */
type GrpcOptions = DialOptions & Pick<WireLimits, "payload" | "heartbeat">;

interface GrpcListener {
  /** If it throws, the call is cancelled and `closed` gets that error. */
  message(bytes: Uint8Array): void;
  /** Called once. A failing status is the error's `applicationCode`, by name. */
  closed(error?: RpcError): void;
}

interface GrpcCall {
  send(message: Uint8Array): void;
  /** Says that no more will be sent. */
  end(): void;
}

function errorOf({ status, message }: Ending): RpcError | undefined {
  if (status === "OK") return undefined;
  const code = status === "UNAVAILABLE" ? "unavailable" : "application";
  return new RpcError(code, `${status}: ${message}`, { applicationCode: status });
}

export class GrpcClient {
  readonly #connection: Http2Client;
  readonly #payload: number;
  /** How to fail each call under way. */
  readonly #calls = new Set<(error: RpcError) => void>();
  readonly #lost = deferred<RpcError>();
  readonly #released = deferred();

  private constructor(link: Link, address: Address, { payload, heartbeat }: GrpcOptions) {
    this.#payload = payload;
    this.#connection = new Http2Client(link, address, { payload, heartbeat, maxDepth: 0 }, {
      goingAway: () => this.#lost.resolve(new RpcError("unavailable", "the server is going away")),
      ended: (error) => {
        this.#lost.resolve(error);
        for (const fail of this.#calls) fail(error);
      },
      linkClosed: this.#released.resolve,
    });
  }

  /** Resolves once the server has answered in HTTP/2. Rejects, leaving nothing open, if it does not or `signal` fires. */
  static async connect(address: Address, options: GrpcOptions): Promise<GrpcClient> {
    const { signal, ssl } = options;
    const link = await socketTransport.connect(address, { signal, ssl, alpn: ALPN });
    const client = new GrpcClient(link, address, options);
    const abort = (): void => void client.close();
    client.#connection.start();
    signal.addEventListener("abort", abort);
    if (signal.aborted) abort();
    const greeted = new Promise<void>((resolve) => client.#connection.shakeHands(resolve));
    const failure = await Promise.race([greeted, client.lost]);
    signal.removeEventListener("abort", abort);
    if (!failure) return client;
    await client.close();
    throw signal.aborted ? signal.reason : failure;
  }

  /** Resolves, with the reason, when the connection can take no new call. Call `close` even then. */
  get lost(): Promise<RpcError> {
    return this.#lost.promise;
  }

  /** Begins a call of any shape. `path` is `/package.Service/Method`. */
  open(path: string, listener: GrpcListener): GrpcCall {
    let stream: ClientStream | undefined;
    const close = (error?: RpcError): void => {
      if (!this.#calls.delete(close)) return;
      stream?.cancel();
      listener.closed(error);
    };
    this.#calls.add(close);
    const headers = { ":method": "POST", ":path": path, "content-type": CONTENT_TYPE, te: "trailers" };
    try {
      stream = new ClientStream(this.#connection, headers, this.#payload, {
        message: (message) => listener.message(contentOf(message, stream!.encoding, this.#payload)),
        ended: (ending) => close(errorOf(ending)),
        failed: close,
      });
    } catch (cause) {
      queueMicrotask(() => close(new RpcError("unavailable", messageOf(cause), { neverRan: true, cause })));
    }
    return { send: (message) => void stream?.write(frameOf(message)), end: () => stream?.end() };
  }

  /** Rejects with an `RpcError`. */
  unary(path: string, request: Uint8Array): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      let reply: Uint8Array | undefined;
      const call = this.open(path, {
        message: (bytes) => reply = bytes,
        closed(error) {
          if (reply && !error) resolve(reply);
          else reject(error ?? new RpcError("internal", `${path} ended without a reply`));
        },
      });
      call.send(request);
      call.end();
    });
  }

  /** Fails the calls under way, and resolves once the socket is released. */
  close(): Promise<void> {
    this.#connection.destroy(new RpcError("unavailable", "the connection was closed"));
    return this.#released.promise;
  }
}
