import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { nkeys } from "nats.ws";
import type { RegistryOptions } from "../../src/config/options.ts";
import { watchKey } from "../contracts/config_center.ts";
import { follow, providerOf } from "../contracts/registry.ts";
import { makeCertificates } from "../support/certificates.ts";
import { startNats } from "../support/nats.ts";
import { natsApplication } from "../support/nats_clients.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually, freePort } from "../support/wait.ts";

async function assertWorks(...settings: Parameters<typeof natsApplication>): Promise<void> {
  await using application = natsApplication(...settings);
  const registry = await application.registry();
  await registry.register(providerOf("S", 1));
  assert.deepEqual((await follow(registry, "S")).ports(), [1]);
  assert.deepEqual(application.warnings, []);
}

/** Each secret in these tests contains "hunter". */
async function assertRefused(pattern: RegExp, ...settings: Parameters<typeof natsApplication>): Promise<void> {
  await using application = natsApplication(...settings);
  await assert.rejects(async () => await (await application.registry()).register(providerOf("S", 1)), (error) => {
    assert.match((error as Error).message, pattern);
    assert.doesNotMatch(Deno.inspect([error, application.warnings], { depth: 9 }), /hunter/);
    return true;
  });
}

Deno.test("signs in with a user and password, from fields or from the address", async () => {
  await using server = await startNats({ config: 'authorization { user: app, password: "hunter@2/" }' });
  await assertWorks({ address: server.plainAddress, username: "app", password: "hunter@2/" });
  await assertWorks({ address: server.address.replace("//", "//app:hunter%402%2F@") });
  for (const address of [server.address, server.plainAddress]) {
    await assertRefused(/Authorization Violation.*check username/, { address, username: "app", password: "hunter3" });
    await assertRefused(/Authorization Violation/, { address });
  }
});

Deno.test("signs in with a token", async () => {
  await using server = await startNats({ config: "authorization { token: hunter2 }" });
  await assertWorks({ address: server.address, token: "hunter2" });
  await assertWorks({ address: server.plainAddress.replace("//", "//hunter2@") });
  await assertRefused(/Authorization Violation/, { address: `${server.address}?token=hunter3` });
});

interface KeyPair {
  getPublicKey(): string;
  sign(bytes: Uint8Array): Uint8Array;
}

function jwt(issuer: KeyPair, subject: KeyPair, nats: object): string {
  const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const claims = { iat: 1, iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { ...nats, version: 2 } };
  const signed = `${encode({ typ: "JWT", alg: "ed25519-nkey" })}.${encode(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString("base64url")}`;
}

Deno.test("signs in with creds, as text or as a file", async () => {
  const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const limits = { ...unlimited, conn: -1, imports: -1, exports: -1, wildcards: true };
  const storage = { mem_storage: -1, disk_storage: -1, streams: -1, consumer: -1 };
  await using server = await startNats({
    config: `operator: "${jwt(operator, operator, { type: "operator" })}"
      system_account: ${system.getPublicKey()}
      resolver: MEMORY
      resolver_preload {
        ${system.getPublicKey()}: "${jwt(operator, system, { type: "account", limits })}"
        ${account.getPublicKey()}: "${jwt(operator, account, { type: "account", limits: { ...limits, ...storage } })}"
      }`,
  });
  const credsFrom = (issuer: KeyPair, user = nkeys.createUser()) =>
    `-----BEGIN NATS USER JWT-----\n${jwt(issuer, user, { type: "user", ...unlimited })}\n` +
    `------END NATS USER JWT------\n\n-----BEGIN USER NKEY SEED-----\n${Buffer.from(user.getSeed())}\n` +
    "------END USER NKEY SEED------";
  const { address } = server;
  await assertWorks({ address, creds: credsFrom(account) });

  using cleanup = new DisposableStack();
  const file = cleanup.adopt(Deno.makeTempFileSync(), (path) => Deno.removeSync(path));
  Deno.writeTextFileSync(file, credsFrom(account).replaceAll("\n", "\r\n"));
  await assertWorks({ address, creds: file });

  await assertRefused(/Authorization Violation/, { address, creds: credsFrom(nkeys.createAccount()) });
  await assertRefused(/does not hold a user JWT/, { address, creds: "-----BEGIN hunter2" });
  await assertRefused(/neither the text .* nor a path/, { address, creds: `${file}.hunter2` });
});

Deno.test("nats+wss verifies the server, and nats:// sends no password to a server that wants TLS", async () => {
  using certificates = makeCertificates();
  const { cert, key } = certificates.server;
  const tls = `tls { cert_file: ${JSON.stringify(cert)}, key_file: ${JSON.stringify(key)} }`;
  await using server = await startNats({ config: tls, websocket: tls });
  const address = `nats+wss://127.0.0.1:${server.wsPort}`;
  const ssl = { clientTrustCertCollectionPath: certificates.ca.cert, clientServerName: "providers.test" };
  await assertWorks({ address }, ssl);
  await assertRefused(/clientTrustCertCollectionPath/, { address });
  await assertRefused(/clientTrustCertCollectionPath/, { address: `${address}?shared-ssl=false` }, ssl);

  await using network = relay(server.port);
  await assertRefused(/requires TLS.*nats\+wss/, { address: `nats://app:hunter2@127.0.0.1:${network.port}` });
  assert.equal(network.traffic.sent, 0);
});

/** The rights that docs/reference/nats.md lists for a consumer. */
const READ_ONLY = `authorization { users: [
  { user: writer, password: hunter1 }
  { user: reader, password: hunter2, permissions: {
    publish: ["$JS.API.STREAM.INFO.*", "$JS.API.STREAM.MSG.GET.*", "$JS.API.CONSUMER.CREATE.>", "$JS.API.CONSUMER.INFO.>"]
    subscribe: ["_INBOX_reader.>"]
  } }
  { user: watcher, password: hunter4, permissions: { publish: ["$JS.API.STREAM.INFO.*", "$JS.API.CONSUMER.CREATE.>"] } }
  { user: stranger, password: hunter3, permissions: { publish: ["other"] } }
] }`;

Deno.test("a consumer with only read rights may start first, and sees arrivals, crashes and rules", async () => {
  await using server = await startNats({ config: READ_ONLY });
  await using network = relay(server.wsPort);
  const readOnly = { address: `${server.address}?inbox-prefix=_INBOX_reader`, username: "reader", password: "hunter2" };
  await using reader = natsApplication(readOnly);
  const [registry, center] = [await reader.registry(), await reader.configCenter()];
  const [view, rule] = [await follow(registry, "S"), await watchKey(center, "dubbo", "rule")];
  assert.deepEqual([view.ports(), await registry.list(), await center.get("dubbo", "rule")], [[], [], undefined]);

  await using writer = natsApplication({
    address: `nats+ws://writer:hunter1@127.0.0.1:${network.port}`,
    session: 1500,
  });
  await (await writer.registry()).register(providerOf("S", 1));
  await (await writer.configCenter()).set("dubbo", "rule", "new");
  await view.reaches([1]);
  await rule.reaches("new");
  await using watcher = natsApplication({ address: server.address, username: "watcher", password: "hunter4" });
  const watched = await follow(await watcher.registry(), "S");
  await watched.reaches([1]);
  assert.equal(await (await watcher.configCenter()).get("dubbo", "rule"), "new");
  network.cut();
  await view.reaches([]);
  await watched.reaches([]);
  assert.deepEqual([reader.warnings, watcher.warnings], [[], []]);

  await assert.rejects(center.set("dubbo", "rule", "mine"), /may not publish to "\$KV\.dunnart-v1-config/);
  await assertRefused(/may not publish to "\$KV\.dunnart-v1-providers/, readOnly);
  await using stranger = natsApplication({ address: server.address, username: "stranger", password: "hunter3" });
  await assert.rejects(follow(await stranger.registry(), "S"), /may not publish to "\$JS\.API\.CONSUMER\.CREATE/);
});

Deno.test("namespaces keep estates apart, whatever text they are", async () => {
  await using server = await startNats();
  await using applications = new AsyncDisposableStack();
  const estates: RegistryOptions[] = [{}, { namespace: "a.b" }, { namespace: "a_2Eb" }, { group: "prod *>/é" }];
  for (const [i, estate] of estates.entries()) {
    const application = applications.use(natsApplication({ address: server.address, ...estate }));
    const registry = await application.registry();
    await registry.register(providerOf("S", i + 1));
    assert.deepEqual((await follow(registry, "S")).ports(), [i + 1]);
    const center = await application.configCenter();
    assert.equal(await center.get("dubbo", "key"), undefined);
    await center.set("dubbo", "key", "text");
  }
});

Deno.test("dead seeds are passed over", async () => {
  await using server = await startNats();
  await assertWorks({
    address: `nats+ws://127.0.0.1:${freePort()},127.0.0.1:${server.wsPort},127.0.0.1:${freePort()}`,
  });
  await assertWorks({ address: `nats://127.0.0.1:${freePort()}?backup=127.0.0.1:${server.port}` });
});

Deno.test("the roles of one application share a connection, and applications do not", async () => {
  await using server = await startNats();
  const connections = (count: number) =>
    eventually(async () => assert.equal((await server.monitor("varz")).connections, count));
  await using first = natsApplication({ address: server.address });
  const [registry, center, metadata] = await Promise.all([
    first.registry(),
    first.configCenter(),
    first.metadataCenter(),
  ]);
  await connections(1);
  await using second = natsApplication({ address: server.address });
  await second.registry();
  await connections(2);
  await Promise.all([registry.close(), registry.close(), metadata.close()]);
  await center.set("dubbo", "key", "still open");
  await center.close();
  await connections(1);
});

Deno.test("wrong settings get an error that names the fix", async () => {
  await using server = await startNats();
  const { address } = server;
  await assertRefused(/replicas may not exceed the servers/, { address, replicas: 3 });
  await assertRefused(/names no server/, { protocol: "nats" });
  await assertRefused(/needs a username/, { address, password: "hunter2" });
  await assertRefused(/namespace .* too long/, { address, namespace: "n".repeat(200) });
  await assertRefused(/inbox-prefix must be/, { address: `${address}?inbox-prefix=a%20b` });
  await assertRefused(/WebSocket port needs nats\+ws/, { address: `nats://127.0.0.1:${server.wsPort}`, timeout: 2000 });
  await assertRefused(/plain port needs nats:/, { address: `nats+ws://127.0.0.1:${server.port}` });

  await using plain = await startNats({ config: "accounts { A: { users: [{ user: a, password: hunter2 }] } }" });
  await assertRefused(/JetStream/, { address: plain.address, username: "a", password: "hunter2" });

  await using idle = natsApplication({ address: `${address}?sesion=5`, registerMode: "all" });
  await idle.registry();
  assert.deepEqual(idle.warnings.map(({ fields }) => fields?.settings), [["registerMode", "sesion"]]);
});
