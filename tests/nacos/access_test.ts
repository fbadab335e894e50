import assert from "node:assert/strict";
import { nacos } from "../../adapters/registry/nacos/mod.ts";
import { resolveBackend } from "../../src/adapter.ts";
import { observedHost } from "../../src/testing/backend.ts";
import { makeCertificates } from "../support/certificates.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually } from "../support/wait.ts";
import { application, consumer, provider } from "./support/apps.ts";
import { startFake } from "./support/fake.ts";

const accounts = { app: "secret-password", reader: "secret-password" };
const signedIn = ({ address }, username = "app", password = "secret-password") => ({ address, username, password });

async function openCenter(options, config = {}) {
  const center = await nacos().ports.configCenters.nacos(resolveBackend(options), { ...observedHost().host, config });
  return Object.assign(center, { [Symbol.asyncDispose]: () => center.close() });
}

Deno.test("Nacos: a token is renewed before it expires, and when the server no longer takes it", async () => {
  await using server = await startFake({ accounts, tokenTtl: 1 });
  await using center = await openCenter(signedIn(server));
  await center.set("g", "k", "text");
  server.tokens.clear();
  assert.equal(await center.get("g", "k"), "text");
  const { logins } = server.state;
  await eventually(async () => await center.get("g", "k") === "text" && server.state.logins > logins);
});

Deno.test("Nacos: a refused account stops the start with the fix, and no secret is shown", async () => {
  await using server = await startFake({ accounts });
  for (
    const [registry, expected] of [
      [server.address, /set username and password/],
      [signedIn(server, "app", "secret-mistake"), /refused the username "app" or its password/],
      [server.address.replace("//", "//app:secret-mistake@"), /refused the username "app" or its password/],
      [signedIn(server, "reader"), /the account may not do that; give "reader" the right/],
    ]
  ) {
    const lines: string[] = [];
    const error = await provider("a", registry, { lines }).then(() => assert.fail("It started"), (error) => error);
    assert.match(error.message, expected);
    assert.doesNotMatch(`${lines} ${Deno.inspect(error, { depth: 9 })}`, /secret-/);
  }
});

Deno.test("Nacos: a consumer needs only the right to read", async () => {
  await using server = await startFake({ accounts });
  await using _provider = await provider("a", signedIn(server), { protocol: "dubbo" });
  await using asker = await consumer(signedIn(server, "reader"));
  assert.equal(await asker.who.name(), "a");
});

Deno.test("Nacos: with authentication off, the password is not sent", async () => {
  await using server = await startFake();
  await using _provider = await provider("a", signedIn(server));
  assert.equal(server.state.logins, 0);
});

Deno.test("Nacos: TLS covers gRPC and the login, and the certificate is checked", async () => {
  using certificates = makeCertificates();
  await using server = await startFake({ accounts, tls: certificates.server });
  const options = { ...signedIn(server), parameters: { "ssl-enabled": "true" } };
  await using center = await openCenter(options, {
    ssl: { ...certificates.clientSsl(), clientServerName: "providers.test" },
  });
  await center.set("g", "k", "text");
  assert.equal(server.config.get("g", "k"), "text");
  const ssl = { clientTrustCertCollectionPath: certificates.issue("stranger", undefined, { authority: true }).cert };
  await assert.rejects(openCenter({ ...options, timeout: 1000 }, { ssl }), /Cannot reach Nacos.*gRPC port/);
});

Deno.test("Nacos: the session moves to another server when its own fails or sends it away", async () => {
  await using server = await startFake();
  await using one = relay(server.grpcPort);
  await using other = relay(server.grpcPort);
  const hosts = [one, other].map(({ port }) => `127.0.0.1:${port - 1000}`);
  await using _provider = await provider("a", `nacos://${hosts[0]}?backup=${hosts[1]}`);
  async function movesAfter(fault: (peer) => void) {
    const [peer] = server.peers;
    fault(peer);
    await eventually(() =>
      !server.peers.has(peer) && server.naming.instances("dunnart-providers-v1:test.Who::").length === 1
    );
  }
  assert.equal(server.peers.size, 1, "The registry and both centres share a connection");
  const [first, second] = one.traffic.connections > 0 ? [one, other] : [other, one];
  await movesAfter((peer) => peer.push("ConnectResetRequest"));
  assert.equal(second.traffic.connections, 1);
  await movesAfter(second.cut);
  assert.equal(first.traffic.connections, 2);

  const [peer] = server.peers;
  peer.push("ClientDetectionRequest");
  await eventually(() => peer.answers.includes("ClientDetectionResponse"));
});

Deno.test("Nacos: bad settings are refused at once, and unused ones get a warning", async () => {
  for (
    const [address, expected] of [
      ["nacos://", /names no server/],
      ["nacos://127.0.0.1:65000", /no valid gRPC port/],
      ["nacos://127.0.0.1:1?namespace=a b", /give its ID/],
      ["nacos://127.0.0.1:1?ssl-enabled=yes", /write true or false/],
      ["nacos://127.0.0.1:1?password=x", /no username/],
    ]
  ) await assert.rejects(openCenter({ address }), { name: "TypeError", message: expected });

  await using server = await startFake();
  const lines: string[] = [];
  await using _app = await application("a", `${server.address}&accessKey=secret-key`, { lines }).start();
  assert.match(`${lines}`, /mean nothing for Nacos[^]*accessKey/);
  assert.doesNotMatch(`${lines}`, /secret-key/);
});
