import assert from "node:assert/strict";
import { memory } from "../../adapters/transport/memory/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { bunWebSocket, websocket } from "../../adapters/transport/websocket/mod.ts";
import { Bootstrap, defineService, RpcContext, RpcError } from "../../mod.ts";
import type { ProtocolOptions, SslOptions } from "../../src/config/options.ts";
import { type Certificates, makeCertificates } from "../support/certificates.ts";
import { MiB, pattern } from "./support.ts";

interface Mirror {
  caller(): string | undefined;
  echo(bytes: Uint8Array): Uint8Array;
}

const Mirror = defineService<Mirror>("test.Mirror", { caller: {}, echo: {} });

const application = () =>
  new Bootstrap().use(tcp(), websocket(), memory()).logger({ debug() {}, info() {}, warn() {}, error() {} });

function provider(protocol: ProtocolOptions, ssl: SslOptions = {}, ran = { count: 0 }) {
  const ref: Mirror = {
    caller: () => (ran.count++, RpcContext.current().peer.certificate?.commonName),
    echo: (bytes) => bytes,
  };
  return application().ssl(ssl).protocol({ port: 0, ...protocol }).service({ interface: Mirror, ref });
}

async function call<T>(url: string, ssl: SslOptions, body: (mirror: Mirror) => T): Promise<Awaited<T>> {
  await using consumer = await application()
    .ssl(ssl)
    .reference({ interface: Mirror, url, timeout: 20_000, connectTimeout: 20_000 })
    .start();
  return await body(consumer.getCache().get(Mirror) as unknown as Mirror);
}

async function assertEchoes(url: string, ssl: SslOptions = {}): Promise<void> {
  const sent = [pattern(3 * MiB), pattern(1), pattern(3000)];
  const echoed = await call(url, ssl, (mirror) => Promise.all(sent.map((bytes) => mirror.echo(bytes))));
  assert.deepEqual(echoed.map((bytes) => new Uint8Array(bytes)), sent);
}

for (const name of ["tcp", "ws", "memory"]) {
  Deno.test(`${name}: one application calls another`, async () => {
    await using app = await provider({ name }).start();
    assert.match(app.addresses()[0], new RegExp(`^${name}://127.0.0.1:[1-9]\\d*$`));
    await assertEchoes(app.addresses()[0]);
  });
}

Deno.test("ws: a contextpath may hold what a URL has to escape", async () => {
  await using app = await provider({ name: "ws", contextpath: "/größe" }).start();
  await assertEchoes(app.addresses()[0]);
});

Deno.test("mounted ws: a provider is called through the runtime's own server", async () => {
  await using app = provider({ name: "ws", listen: false, contextpath: "/rpc", port: undefined });
  const where = { hostname: "127.0.0.1", port: 0 };
  const server = "Bun" in globalThis
    ? Object(globalThis).Bun.serve({ ...where, fetch: app.fetch, websocket: bunWebSocket })
    : Deno.serve({ ...where, onListen() {} }, app.fetch);
  try {
    await assertEchoes(`ws://127.0.0.1:${server.port ?? server.addr.port}/rpc`);
  } finally {
    await (server.shutdown?.() ?? server.stop(true));
  }
});

type Wrong = (c: Certificates) => { server?: SslOptions; client: SslOptions };

const WRONG: [string, Wrong, RegExp][] = [
  ["no certificate", (c) => ({ client: c.clientSsl() }), /ssl.clientKeyCertChainPath/],
  ["a client from another authority", (c) => ({ client: c.clientSsl(c.otherCaClient) }), /refused the certificate/],
  ["an expired client", (c) => ({ client: c.clientSsl(c.expiredClient) }), /refused the certificate.*in date/],
  ["plain text", () => ({ client: {} }), /TLS|wss/],
  ...([
    ["a server from another authority", "otherCaServer", /not trusted.*ssl.clientTrustCertCollectionPath/],
    ["an expired server", "expiredServer", /expired/],
    ["a wrong host name", "wrongHostServer", /another host name/],
  ] as const).map(([what, identity, message]): [string, Wrong, RegExp] => [
    what,
    (c) => ({ server: c.serverSsl({ identity: c[identity], mutual: true }), client: c.clientSsl(c.client) }),
    message,
  ]),
];

for (const name of ["tcp", "ws"]) {
  Deno.test(`${name} with mutual TLS: the right client gets in, and the handler sees its certificate`, async () => {
    using c = makeCertificates();
    await using app = await provider({ name, sslEnabled: true }, c.serverSsl({ mutual: true })).start();
    assert.equal(await call(app.addresses()[0], c.clientSsl(c.client), (mirror) => mirror.caller()), "test-client");
    await assertEchoes(app.addresses()[0], c.clientSsl(c.client));
  });

  for (const [what, wrong, message] of WRONG) {
    Deno.test(`${name} with mutual TLS: ${what} is refused with a clear error, and no handler runs`, async () => {
      using c = makeCertificates();
      const { server = c.serverSsl({ mutual: true }), client } = wrong(c);
      const ran = { count: 0 };
      await using app = await provider({ name, sslEnabled: true }, server, ran).start();
      const [address] = app.addresses();
      const url = what === "plain text" ? address.replace("wss:", "ws:").split("?")[0] : address;
      await assert.rejects(call(url, client, (mirror) => mirror.caller()), (error: Error) => {
        assert.match(error.message, message);
        return error instanceof RpcError;
      });
      assert.equal(ran.count, 0);
    });
  }
}
