import assert from "node:assert/strict";
import { once } from "node:events";
import { connect as connectHttp2, createServer } from "node:http2";
import { connect, createServer as createRelay } from "node:net";
import { triple } from "../../adapters/transport/triple/mod.ts";
import { readFileSync } from "node:fs";
import { ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { frameOf } from "../../adapters/platform/grpc/messages.ts";
import { PREFACE } from "../../adapters/platform/http2/frames.ts";
import {
  app,
  cancelled,
  collect,
  deferred,
  Notes,
  notes,
  pair,
  rawClient,
  Shop,
  shop,
  streamOf,
  until,
} from "./support.ts";

const EMPTY = frameOf(new Uint8Array());
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)));

async function startShop(ref) {
  return await app().protocol({ name: "tri", host: "127.0.0.1", port: 0 }).service({ interface: Shop, ref }).start();
}

function http2Frame(type, flags, stream, payload) {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, stream]);
  head.writeUIntBE(payload.length, 0, 3);
  return Buffer.concat([head, Buffer.from(payload)]);
}

/** Opens the widest windows that HTTP/2 allows, makes one call, and never reads. */
function deafClient(port, path) {
  const [DATA, HEADERS, SETTINGS, WINDOW_UPDATE] = [0, 1, 4, 8];
  const headers = { ":method": "POST", ":scheme": "http", ":authority": "a", ":path": path };
  const block = Object.entries({ ...headers, "content-type": "application/grpc" })
    .flatMap(([name, value]) => [0, name.length, ...Buffer.from(name), value.length, ...Buffer.from(value)]);
  const socket = connect(port, "127.0.0.1").on("error", () => {}).pause();
  socket.write(Buffer.concat([
    Buffer.from(PREFACE),
    http2Frame(SETTINGS, 0, 0, [0, 4, 0x7f, 0, 0, 0]),
    http2Frame(WINDOW_UPDATE, 0, 0, [0x7f, 0, 0, 0]),
    http2Frame(HEADERS, 4, 1, block),
    http2Frame(DATA, 1, 1, EMPTY),
  ]));
  return socket;
}

/** `tls` is from `makeCertificates`. */
export const connectionCases = (tls) => ({
  async "the same port answers JSON over HTTP/1.1 and HTTP/2"() {
    await using both = await pair(Shop, shop());
    const headers = { "content-type": "application/json" };
    const init = { method: "POST", headers: { ...headers, connection: "close" }, body: '["a"]' };
    assert.equal(await (await fetch(`http://127.0.0.1:${both.port}/${Shop.name}/echo`, init)).json(), "a");
    await using raw = rawClient(both.port);
    assert.equal(`${(await raw.send(`/${Shop.name}/echo`, '["b"]', headers)).body}`, '"b"');
    assert.equal((await raw.send(`/${Shop.name}/pay`, "[]", headers))[":status"], 402);
    assert.equal(
      (await raw.send(`/${Shop.name}/echo`, "[1]", { ...headers, origin: "http://other.test" }))[":status"],
      403,
    );
  },

  async "mutual TLS names the caller, refuses strangers, and offers h2 by ALPN"() {
    const provider = app().ssl({
      serverKeyCertChainPath: tls.server.cert,
      serverPrivateKeyPath: tls.server.key,
      serverTrustCertCollectionPath: tls.ca.cert,
    });
    const trust = { clientTrustCertCollectionPath: tls.ca.cert };
    const consumer = app().ssl({
      ...trust,
      clientKeyCertChainPath: tls.client.cert,
      clientPrivateKeyPath: tls.client.key,
    });
    const ref = shop({ echo: () => RpcContext.current().peer.certificate.commonName });
    await using both = await pair(Shop, ref, { provider, consumer, protocol: { sslEnabled: true } });
    assert.equal(await both.proxy.echo(0), "test-client");
    assert.equal((await collect(both.proxy.chat(streamOf("x".repeat(3e6)))))[0].length, 3e6);

    for (const ssl of [trust, { clientTrustCertCollectionPath: tls.otherCa.cert }]) {
      const stranger = app().ssl(ssl);
      await assert.rejects(new ReferenceConfig({ interface: Shop, url: both.url }).get(stranger), /certificate/);
      await stranger.stop();
    }
    const [ca, cert, key] = [tls.ca.cert, tls.client.cert, tls.client.key].map((path) => readFileSync(path));
    const session = connectHttp2(`https://127.0.0.1:${both.port}`, { ca, cert, key });
    await once(session, "remoteSettings");
    assert.equal(session.alpnProtocol, "h2");
    await new Promise((resolve) => session.close(resolve));
  },

  async "refused credentials are renewed, and the call is sent once more"() {
    const provider = app().authenticate({ connection: (_peer, credentials) => credentials === "né 100%" });
    const credentials = ({ refused }) => refused ? "né 100%" : "stale";
    await using both = await pair(Shop, shop(), { provider, reference: { credentials } });
    assert.equal(await both.proxy.echo(1), 1);
    await using raw = rawClient(both.port);
    assert.equal((await raw.send("/no.Such/thing", EMPTY))["grpc-status"], "16");
  },

  async "credentials and names arrive as they were given, even where they look escaped"() {
    const provider = app().authenticate({ connection: (_peer, credentials) => credentials });
    const ref = shop({ echo: () => RpcContext.current().peer.identity });
    const names = { group: "a%41", version: "é" };
    await using both = await pair(Shop, ref, {
      provider,
      service: names,
      reference: { ...names, credentials: "%C3%A9" },
    });
    assert.equal(await both.proxy.echo(0), "%C3%A9");
  },

  async "probe is answered on a quiet connection, and a silent one is replaced"() {
    await using both = await pair(Shop, shop());
    const sockets = [];
    const relay = createRelay((near) => {
      const far = connect(both.port, "127.0.0.1");
      sockets.push(near.on("error", () => {}), far.on("error", () => {}));
      near.pipe(far).pipe(near);
    });
    await once(relay.listen(0, "127.0.0.1"), "listening");
    const options = { application: "a", payload: 1e6, maxDepth: 9, heartbeat: 60_000, connectTimeout: 20_000, ssl: {} };
    const address = { protocol: "tri", host: "127.0.0.1", port: relay.address().port, path: "", tls: false };
    const channel = triple().ports.protocols.tri.load().channel(address, {
      ...options,
      log: { info() {} },
      changed() {},
    });
    await channel.connect();
    for (let i = 0; i < 3; i++) await channel.probe();
    assert.equal(sockets.length, 2);

    for (const socket of sockets) socket.unpipe().resume();
    const unanswered = assert.rejects(channel.probe(), { code: "unavailable" });
    await until(() => sockets.length > 2 && channel.state === "up");
    await channel.probe();
    await Promise.all([channel.close(), unanswered]);
    await Promise.all([new Promise((resolve) => relay.close(resolve)), sockets.map((socket) => socket.destroy())]);
  },

  async "maxCalls refuses the call over it, unrun"() {
    const release = deferred();
    await using both = await pair(Shop, shop({ echo: () => release.promise }), { protocol: { maxCalls: 2 } });
    const running = times(2, () => both.proxy.echo(0));
    await assert.rejects(both.proxy.add(1, 1), { code: "limit_exceeded", neverRan: true });
    release.resolve(1);
    assert.deepEqual(await running, [1, 1]);
  },

  async "a declined call goes to another provider"() {
    const unwilling = await startShop(shop({ echo: () => RpcContext.current().decline("busy") }));
    const willing = await startShop(shop());
    const consumer = app();
    const url = [unwilling, willing].map((provider) => provider.addresses()[0]).join(";");
    const proxy = await new ReferenceConfig({ interface: Shop, url, loadbalance: "roundrobin" }).get(consumer);
    assert.deepEqual(await times(4, (i) => proxy.echo(i)), [0, 1, 2, 3]);
    await Promise.all([consumer, unwilling, willing].map((one) => one.stop()));
  },

  async "a provider stops under load with no failed call, and finishes its streams"() {
    const served = [0, 0];
    const providers = await times(2, (i) => startShop(shop({ echo: () => ++served[i] })));
    const consumer = app();
    const url = providers.map((provider) => provider.addresses()[0]).join(";");
    const proxy = await new ReferenceConfig({ interface: Shop, url }).get(consumer);
    let going = true;
    const load = times(16, async () => {
      while (going) await proxy.echo(0);
    });
    await until(() => served[0] > 50);
    const counting = times(8, () => collect(proxy.count(500)));
    await providers[0].stop();
    going = false;
    await load;
    for (const items of await counting) assert.equal(items.length, 500);
    await consumer.stop();
    await providers[1].stop();
  },

  async "a burst of cancels reaches every handler, and costs no other call its connection"() {
    let [started, ended] = [0, 0];
    const release = deferred();
    async function echo(value) {
      if (value === "keep") return await release.promise;
      started++;
      await cancelled();
      ended++;
    }
    await using both = await pair(Shop, shop({ echo }), { protocol: { threads: 5000 } });
    const kept = both.proxy.echo("keep");
    const abort = new AbortController();
    const view = withOptions(both.proxy, { signal: abort.signal });
    const burst = times(1200, () => assert.rejects(view.echo(0), { code: "cancelled" }));
    await until(() => started === 1200);
    abort.abort();
    await burst;
    assert.equal(await both.proxy.add(1, 1), 2);
    release.resolve("kept");
    assert.equal(await kept, "kept");
    await until(() => ended === 1200);
  },

  async "another client's burst of resets cancels those calls, and does not cost it the connection"() {
    const release = deferred();
    let [started, ended] = [0, 0];
    function echo() {
      started++;
      cancelled().then(() => ended++);
      return release.promise;
    }
    await using both = await pair(Notes, notes({ echo }), { protocol: { threads: 5000 } });
    await using raw = rawClient(both.port);
    const kept = raw.send("/test.Notes/Echo", EMPTY);
    const streams = await times(1200, () => raw.open("/test.Notes/Echo").end(EMPTY));
    await until(() => started === 1201);
    for (const stream of streams) stream.close(8);
    await until(() => ended === 1200);
    assert.equal((await raw.send("/grpc.health.v1.Health/Check", EMPTY))["grpc-status"], "0");
    release.resolve({});
    assert.equal((await kept)["grpc-status"], "0");
  },

  async "a client that never reads holds back its stream, and is dropped if it goes on sending"() {
    let [made, isOver] = [0, false];
    async function* split() {
      try {
        while (++made < 1000) yield { blob: new Uint8Array(65536) };
      } finally {
        isOver = true;
      }
    }
    await using both = await pair(Notes, notes({ split }));
    const socket = deafClient(both.port, "/test.Notes/Split");
    try {
      await until(async () => {
        const before = made;
        for (let i = 0; i < 10; i++) await both.proxy.echo({});
        return made > 0 && made === before;
      });
      assert.ok(!isOver, `${made} items were made`);
      // No window holds back a frame of an unknown type.
      socket.write(Buffer.concat(Array(2200).fill(http2Frame(0xf0, 0, 0, new Uint8Array(16384)))));
      await until(() => isOver);
      assert.ok(made < 1000);
    } finally {
      socket.destroy();
    }
  },

  async "a token that a plain gRPC server quotes is kept out of the error"() {
    const server = createServer().on("stream", (stream, { token }) => {
      const status = { "grpc-status": "2", "grpc-message": `Invalid token! consumer incorrect token is ${token}` };
      stream.on("error", () => {}).resume();
      stream.respond({ ":status": 200, "content-type": "application/grpc", ...status }, { endStream: true });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const consumer = app();
    const url = `tri://127.0.0.1:${server.address().port}`;
    const proxy = await new ReferenceConfig({ interface: Notes, url, token: "hunter2" }).get(consumer);
    const { message } = await proxy.echo({}).catch((error) => error);
    await consumer.stop();
    await new Promise((resolve) => server.close(resolve));
    assert.equal(message, "Invalid token! consumer incorrect token is ***");
  },

  async "timeouts never reset more streams on one connection than Java stands"() {
    const resets = new Map();
    const sessions = new Set();
    const server = createServer().on("session", (session) => sessions.add(session)).on("stream", (stream) => {
      const { session } = stream;
      stream.on("error", () => {}).on("aborted", () => {
        if (stream.rstCode === 8 && !session.destroyed) resets.set(session, (resets.get(session) ?? 0) + 1);
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const consumer = app();
    const url = `tri://127.0.0.1:${server.address().port}`;
    const proxy = await new ReferenceConfig({ interface: Notes, url }).get(consumer);
    const kept = withOptions(proxy, { timeout: 0 }).echo({}).catch((error) => error);
    await times(400, () => assert.rejects(withOptions(proxy, { timeout: 500 }).echo({}), { code: "timeout" }));
    await until(() => sessions.size > 1);
    assert.ok(Math.max(...resets.values()) < 200, `${[...resets.values()]}`);
    assert.equal(await Promise.race([kept, "waiting"]), "waiting");
    for (const session of sessions) session.destroy();
    assert.ok(await kept instanceof Error);
    await consumer.stop();
    await new Promise((resolve) => server.close(resolve));
  },
});
