import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { DetailedPeerCertificate } from "node:tls";
import { checkChain } from "../../adapters/platform/x509.ts";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import type { SslOptions } from "../../src/config/options.ts";
import { type Certificates, type Identity, makeCertificates } from "../support/certificates.ts";
import { eventually } from "../support/wait.ts";
import { addressOf, dialOptions, listenOptions, pattern, type Probe, serve } from "./support.ts";

function test(name: string, body: (certificates: Certificates) => unknown): void {
  Deno.test(name, async () => {
    using certificates = makeCertificates();
    await body(certificates);
  });
}

/** Under TLS 1.3 a client learns that it was refused only after its dial has succeeded. */
async function refusalOf(dial: Promise<Probe>): Promise<unknown> {
  const client = await dial.catch((error: Error) => error);
  if (client instanceof Error) return client;
  client.link.write(new TextEncoder().encode("This must never be read.\r\n\r\n"));
  return await client.closed();
}

for (const [name, transport] of [["TLS", socketTransport], ["wss", webSocketTransport]] as const) {
  test(`${name}: each end gets the other's verified certificate, with encrypted keys`, async (c) => {
    const ssl = { ...c.serverSsl({ identity: c.encryptedServer, mutual: true }), serverKeyPassword: c.password };
    await using served = await serve(transport, { listen: { ssl } });
    const [client, server] = await served.pair({
      ssl: { ...c.clientSsl(c.encryptedClient), clientKeyPassword: c.password },
    });
    assert.deepEqual(server.link.certificate, {
      commonName: "test-client",
      altNames: ["DNS:client.test", "URI:spiffe://test/client"],
      fingerprint256: c.client.fingerprint256,
    });
    assert.deepEqual(client.link.certificate?.altNames, ["DNS:localhost", "IP Address:127.0.0.1"]);
  });

  test(`${name}: without mutual TLS a client has no certificate, even one that offers it`, async (c) => {
    await using served = await serve(transport, { listen: { ssl: c.serverSsl() } });
    for (const ssl of [c.clientSsl(), c.clientSsl(c.otherCaClient)]) {
      assert.equal((await served.pair({ ssl }))[1].link.certificate, undefined);
    }
  });

  const strangers: [string, (c: Certificates) => Identity | undefined, RegExp][] = [
    ["no certificate", () => undefined, /no certificate/],
    ["a certificate from another authority", (c) => c.otherCaClient, /not trusted.*ssl.serverTrustCert/],
    ["an expired certificate", (c) => c.expiredClient, /expired/],
  ];
  for (const [what, identity, reason] of strangers) {
    test(`${name}: a client with ${what} is refused, and the listener logs why`, async (c) => {
      await using served = await serve(transport, { listen: { ssl: c.serverSsl({ mutual: true }) } });
      const error = await refusalOf(served.dial({ ssl: c.clientSsl(identity(c)) }));
      assert.match(String(error), /ssl.clientKeyCertChainPath/);
      await eventually(() => assert.match(String(served.logged[0]?.reason), reason));
      assert.equal(served.accepted.length, 0);
      await served.pair({ ssl: c.clientSsl(c.client) });
    });
  }

  const impostors: [string, (c: Certificates) => Identity, RegExp][] = [
    ["from another authority", (c) => c.otherCaServer, /not trusted.*ssl.clientTrustCertCollectionPath/],
    ["that has expired", (c) => c.expiredServer, /expired/],
    ["for another host", (c) => c.wrongHostServer, /another host name.*ssl.clientServerName/],
  ];
  for (const [what, identity, reason] of impostors) {
    test(`${name}: a server with a certificate ${what} is refused`, async (c) => {
      await using served = await serve(transport, { listen: { ssl: c.serverSsl({ identity: identity(c) }) } });
      await assert.rejects(served.dial({ ssl: c.clientSsl() }), reason);
      await assert.rejects(served.dial({ ssl: c.clientSsl(), address: { host: "localhost" } }), reason);
    });
  }

  test(`${name}: with no ssl settings the server is still verified`, async (c) => {
    await using served = await serve(transport, { listen: { ssl: c.serverSsl() } });
    await assert.rejects(served.dial({ ssl: {} }), /not trusted/);
  });

  test(`${name}: clientServerName replaces the name to expect`, async (c) => {
    await using other = await serve(transport, { listen: { ssl: c.serverSsl({ identity: c.wrongHostServer }) } });
    await other.pair({ ssl: { ...c.clientSsl(), clientServerName: "elsewhere.test" } });
    await using usual = await serve(transport, { listen: { ssl: c.serverSsl() } });
    for (const clientServerName of ["elsewhere.test", "192.0.2.1"]) {
      await assert.rejects(usual.dial({ ssl: { ...c.clientSsl(), clientServerName } }), /another host name/);
    }
  });

  test(`${name}: a client that speaks plain text is refused`, async (c) => {
    await using served = await serve(transport, { listen: { ssl: c.serverSsl() } });
    await refusalOf(served.dial());
    await eventually(() => assert.match(String(served.logged[0]?.reason), /does not speak TLS.*sslEnabled/));
    assert.equal(served.accepted.length, 0);
  });

  test(`${name}: a server that speaks plain text is refused`, async (c) => {
    await using served = await serve(webSocketTransport);
    await assert.rejects(served.dial({ by: transport, ssl: c.clientSsl() }), /did not answer in TLS; set sslEnabled/);
  });

  test(`${name}: a dial to a silent server can be aborted`, async (c) => {
    await using silent = await serve(socketTransport);
    const controller = new AbortController();
    const dial = transport.connect(
      addressOf(silent.port, { tls: true }),
      dialOptions(c.clientSsl(), controller.signal),
    );
    await eventually(() => silent.accepted[0].size > 0);
    controller.abort(new Error("too slow"));
    await assert.rejects(dial, /too slow/);
    await silent.accepted[0].closed();
  });
}

test("TLS: a chain through an intermediate authority is accepted at both ends", async (c) => {
  const identity = c.issue("leaf", c.issue("intermediate", c.ca, { authority: true }));
  await using served = await serve(socketTransport, { listen: { ssl: c.serverSsl({ identity, mutual: true }) } });
  for (let i = 0; i < 3; i++) {
    const [client, server] = await served.pair({ ssl: c.clientSsl(identity) });
    assert.deepEqual([client.link.certificate?.commonName, server.link.certificate?.commonName], ["leaf", "leaf"]);
  }
});

test("TLS: a chain that only names the trusted authority is refused at both ends, on every try", async (c) => {
  const namesake = c.issue("test-ca");
  const version1 = { version1: true };
  const forgeries = [
    c.issue("localhost", namesake),
    c.issue("localhost", namesake, version1),
    c.issue("localhost", c.issue("intermediate", namesake, version1)),
    c.issue("localhost", c.client),
    c.issue("localhost", c.client, version1),
    c.issue("localhost", c.ca, { ...version1, daysLeft: -1 }),
  ];
  await using honest = await serve(socketTransport, { listen: { ssl: c.serverSsl({ mutual: true }) } });
  for (const identity of forgeries) {
    await using forger = await serve(socketTransport, { listen: { ssl: c.serverSsl({ identity }) } });
    for (let i = 0; i < 2; i++) {
      await assert.rejects(forger.dial({ ssl: { ...c.clientSsl(), clientServerName: "localhost" } }), /certificate/);
      await refusalOf(honest.dial({ ssl: c.clientSsl(identity) }));
    }
  }
  assert.equal(honest.accepted.length, 0);
});

test("TLS: the chain check refuses a true certificate with bytes added, and a namesake's", (c) => {
  const read = ({ cert }: Identity) => new X509Certificate(readFileSync(cert));
  const check = (raw: Uint8Array) => checkChain({ raw } as DetailedPeerCertificate, [read(c.ca)]);
  const { raw } = read(c.server);
  assert.equal(check(raw), undefined);
  assert.ok(check(Buffer.concat([raw, Buffer.of(5, 0)])));
  assert.ok(check(Buffer.concat([Buffer.of(0x30, 0x83, 0), raw.subarray(2)])));
  assert.match(String(check(read(c.issue("localhost", c.issue("test-ca"))).raw)), /No trusted authority/);
  assert.match(String(check(read(c.expiredServer).raw)), /out of date/);
});

test("TLS: one alternative name cannot pose as two", async (c) => {
  await using served = await serve(socketTransport, { listen: { ssl: c.serverSsl({ mutual: true }) } });
  const [, server] = await served.pair({ ssl: c.clientSsl(c.commaClient) });
  assert.deepEqual(server.link.certificate?.altNames, ["URI:spiffe://test/a, DNS:admin.test"]);
});

test("TLS: a handshake that trickles is cut off at handshakeTimeout", async (c) => {
  await using served = await serve(socketTransport, { listen: { ssl: c.serverSsl(), handshakeTimeout: 150 } });
  const slow = await served.dial();
  slow.link.write(Uint8Array.of(22, 3, 1, 0x3f, 0));
  await eventually(() => (slow.link.write(Uint8Array.of(1)), slow.closes > 0));
  assert.match(String(served.logged[0]?.reason), /handshakeTimeout/);
});

test("TLS: a finished handshake outlives handshakeTimeout and does not count against accepts", async (c) => {
  const listen = { ssl: c.serverSsl(), handshakeTimeout: 1000, accepts: 1 };
  await using served = await serve(socketTransport, { listen });
  const [client, server] = await served.pair({ ssl: c.clientSsl() });
  await (await served.dial()).closed();
  assert.match(String(served.logged[0]?.reason), /handshakeTimeout/);
  client.link.write(pattern(10));
  assert.equal((await server.receive(10)).length, 10);
});

test("TLS: handshakes beyond accepts are dropped, and so are the rest when the listener closes", async (c) => {
  await using served = await serve(socketTransport, {
    listen: { ssl: c.serverSsl(), accepts: 2, handshakeTimeout: 1e6 },
  });
  const waiting = [await served.dial(), await served.dial()];
  await (await served.dial()).closed();
  assert.deepEqual(waiting.map((probe) => probe.closes), [0, 0]);
  await served.listener.close();
  for (const probe of waiting) await probe.closed();
});

test("TLS: a bad ssl section stops the listener from starting, and names the setting", async (c) => {
  const good = c.serverSsl();
  const encrypted = c.serverSsl({ identity: c.encryptedServer });
  const cases: [SslOptions, RegExp][] = [
    [{}, /needs ssl.serverKeyCertChainPath and ssl.serverPrivateKeyPath/],
    [{ serverKeyCertChainPath: c.server.cert }, /ssl.serverPrivateKeyPath go together/],
    [{ ...good, serverPrivateKeyPath: join(c.folder, "absent") }, /ssl.serverPrivateKeyPath names .*cannot be read/],
    [{ ...good, serverPrivateKeyPath: c.server.cert }, /ssl.serverPrivateKeyPath names .*holds no private key/],
    [{ ...good, serverPrivateKeyPath: c.client.key }, /does not belong to/],
    [{ ...good, serverPrivateKeyPath: "-----BEGIN PRIVATE KEY-----\nsecret" }, /not its contents$/],
    [{ ...good, serverTrustCertCollectionPath: c.ca.key }, /ssl.serverTrustCertCollectionPath .*holds no certificate/],
    [{ ...good, serverTrustCertCollectionPath: "" }, /ssl.serverTrustCertCollectionPath .*cannot be read/],
    [encrypted, /is encrypted: set ssl.serverKeyPassword/],
    [{ ...encrypted, serverKeyPassword: "guess" }, /does not open with ssl.serverKeyPassword$/],
  ];
  for (const [ssl, message] of cases) {
    await assert.rejects(socketTransport.listen(listenOptions({ ssl }), () => {}), message);
  }
});
