/** A Nacos server on loopback that refuses what the real one refuses, and that r-nacos lets pass. */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http2 from "node:http2";
import { decodePayload, encodePayload } from "../../../adapters/registry/nacos/payload.ts";
import { frameOf, MessageSplitter } from "../../../adapters/platform/grpc/messages.ts";
import { Fields } from "../../../adapters/platform/grpc/protobuf.ts";
import type { Identity } from "../../support/certificates.ts";
import { fakeConfig } from "./fake_config.ts";
import { fakeNaming } from "./fake_naming.ts";
import { type Peer, refuse } from "./fake_peer.ts";

/** The server takes this long over a set-up, and until then answers error 301. */
const SETUP_DELAY = 5;
const MAX_REQUEST = 10 * 2 ** 20;
const WRITES = new Set(["InstanceRequest", "BatchInstanceRequest", "ConfigPublishRequest", "ConfigRemoveRequest"]);

export interface FakeOptions {
  /** 2.2 has no `SetupAckRequest`. 2.x lists items over HTTP, and 3.0 by a fuzzy watch. */
  version?: "2.2" | "2.5" | "3.0";
  /** Passwords by name. Authentication is on if there are any. The account `reader` may not write. */
  accounts?: Record<string, string>;
  /** In seconds. */
  tokenTtl?: number;
  tls?: Identity;
  maxMatches?: number;
}

function tokenIn(bytes: Uint8Array): string | undefined {
  const headers = new Fields(new Fields(bytes).bytes(2)!).repeated(7).map((entry) => new Fields(entry));
  return headers.find((entry) => entry.text(1) === "accessToken")?.text(2);
}

export async function startFake(
  { version = "3.0", accounts, tokenTtl = 18_000, tls, maxMatches = 500 }: FakeOptions = {},
) {
  const peers = new Set<Peer>();
  const timers = new Set<number>();
  function later(ms: number, work: () => void) {
    const timer = setTimeout(() => timers.delete(timer) && work(), ms);
    timers.add(timer);
  }
  const [naming, config] = [fakeNaming(peers, later), fakeConfig(peers, later, maxMatches)];
  const handlers = { ...naming.handlers, ...config.handlers };
  /** The account of each token that is valid. */
  const tokens = new Map<string, string>();
  /** Nacos serves requests on many threads, so one that `lags` by some ms is overtaken. */
  const state = { isStarting: false, logins: 0, lags: (_request) => 0, lagging: 0 };

  function answer({ type, body }, token: string | undefined, peer: Peer | undefined) {
    const reply = (fields, as = type.replace(/Request$/, "Response")) => ({
      type: as,
      body: { resultCode: 200, ...fields },
    });
    // The same code as that of a missing config item.
    if (state.isStarting) return reply(refuse(300, "Server is starting"), "ErrorResponse");
    if (type === "ServerCheckRequest") return reply({ supportAbilityNegotiation: version !== "2.2" });
    if (!peer) return reply(refuse(301, "Connection is unregistered"), "ErrorResponse");
    if (type === "HealthCheckRequest") return reply({});
    if (accounts && !tokens.has(token)) return reply(refuse(403, `token invalid: ${token}`));
    if (tokens.get(token) === "reader" && WRITES.has(type)) return reply(refuse(403, `no right for ${token}`));
    const isKnown = type in handlers && (version === "3.0" || type !== "ConfigFuzzyWatchRequest");
    return isKnown ? reply(handlers[type](body, peer)) : reply(refuse(302, "No handler"), "ErrorResponse");
  }

  function serve(session) {
    let peer: Peer | undefined;
    const closed = once(session, "close").catch(() => {});
    sessions.set(session, closed);
    closed.then(() => sessions.delete(session) && peers.delete(peer) && naming.left(peer));
    session.on("error", () => {}).on("stream", (stream, headers) => {
      const send = (payload) => stream.writable && stream.write(frameOf(encodePayload(payload)));
      function setUp({ labels }) {
        if (session.destroyed) return;
        const push = (type, body) => void send({ type, body: { requestId: "1", ...body } });
        const drop = () => session.destroy();
        peer = {
          labels,
          instances: new Map(),
          subscriptions: new Set(),
          listening: new Set(),
          answers: [],
          push,
          drop,
        };
        peers.add(peer);
        if (version !== "2.2") push("SetupAckRequest", { abilityTable: { fuzzyWatch: version === "3.0" } });
      }
      let trailers = { "grpc-status": "0" };
      const splitter = new MessageSplitter(2 ** 24, ({ bytes }) => {
        const payload = decodePayload(bytes);
        if (bytes.length > MAX_REQUEST) {
          trailers = { "grpc-status": "8", "grpc-message": "gRPC message exceeds maximum size" };
          stream.end();
        } else if (headers[":path"] === "/Request/request") {
          const reply = () =>
            stream.writable && stream.end(frameOf(encodePayload(answer(payload, tokenIn(bytes), peer))));
          const lag = state.lags(payload);
          if (lag === 0) return reply();
          state.lagging++;
          later(lag, () => (state.lagging--, reply()));
        } else if (payload.type === "ConnectionSetupRequest") later(SETUP_DELAY, () => setUp(payload.body));
        else peer.answers.push(payload.type);
      });
      stream.on("error", () => {}).on("wantTrailers", () => stream.sendTrailers(trailers));
      if (stream.destroyed) return;
      stream.respond({ ":status": 200, "content-type": "application/grpc" }, { waitForTrailers: true });
      stream.on("data", (chunk) => stream.writable && splitter.push(chunk));
    });
  }

  async function answerHttp(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    const status = (status: number) => new Response(null, { status });
    if (pathname === "/nacos/v1/auth/users/login") {
      const { username, password } = Object.fromEntries(await request.formData());
      state.logins++;
      if (accounts?.[username] !== password) return status(version === "3.0" ? 500 : 403);
      const accessToken = `secret-token-${crypto.randomUUID()}`;
      tokens.set(accessToken, username);
      return Response.json({ accessToken, tokenTtl });
    }
    if (pathname !== "/nacos/v1/cs/configs") return status(404);
    if (version === "3.0") return status(410);
    if (accounts && !tokens.has(request.headers.get("authorization")?.replace("Bearer ", ""))) return status(403);
    return Response.json(config.search(Object.fromEntries(searchParams)));
  }

  const identity = tls && { cert: readFileSync(tls.cert, "utf8"), key: readFileSync(tls.key, "utf8") };
  const sessions = new Map<object, Promise<unknown>>();
  const grpc = (identity ? http2.createSecureServer(identity) : http2.createServer()).on("session", serve);
  grpc.on("connection", (socket) => socket.setNoDelay(true));
  await once(grpc.listen(0, "127.0.0.1"), "listening");
  const http = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {}, ...identity }, answerHttp);
  const ports = { port: http.addr.port, grpcPort: grpc.address().port };
  return {
    ...ports,
    address: addressOf(ports),
    naming,
    config,
    peers,
    tokens,
    state,
    async [Symbol.asyncDispose]() {
      const closed = new Promise((resolve) => grpc.close(resolve));
      for (const session of sessions.keys()) session.destroy();
      await Promise.all([closed, ...sessions.values(), http.shutdown()]);
      for (const timer of timers) clearTimeout(timer);
    },
  };
}

export function addressOf({ port, grpcPort }): string {
  return `nacos://127.0.0.1:${port}?nacos.server.grpc.port.offset=${grpcPort - port}`;
}
