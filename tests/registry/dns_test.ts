import assert from "node:assert/strict";
import { promises as system } from "node:dns";
import { allAdapters } from "../../adapters/all.ts";
import { dnsRegistry } from "../../adapters/registry/dns/mod.ts";
import { Bootstrap, defineService } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { app, serve } from "../support/apps.ts";
import { makeCertificates } from "../support/certificates.ts";
import { startDnsServer } from "../support/dns_server.ts";
import { eventually, freePort } from "../support/wait.ts";

const Who = defineService("test.Who", { who: { idempotent: true } });

async function consume(address, { reference = {}, logged = [], on = app(logged).use(dnsRegistry()) } = {}) {
  const seen = { addresses: [], connected: undefined };
  on.on("providers", ({ addresses }) => seen.addresses = addresses);
  on.on("registry", ({ connected }) => seen.connected = connected);
  await on.registry(address).reference({ interface: Who, loadbalance: "roundrobin", ...reference }).start();
  const who = () => on.getCache().get(Who).who();
  const answers = async () => [...new Set(await Promise.all(Array.from({ length: 8 }, who)))].sort();
  return { seen, who, answers, host: hostOf(on), [Symbol.asyncDispose]: () => on.stop() };
}

Deno.test("dns: lists every address, follows changes, and keeps the last list while DNS fails", async () => {
  const port = freePort();
  await using dns = await startDnsServer({ "pods.test": ["127.0.0.1"] });
  await using _v4 = await serve(Who, { who: () => "v4" }, { protocol: { port } });
  await using _v6 = await serve(Who, { who: () => "v6" }, { protocol: { port, host: "::1" } });
  const logged = [];
  await using consumer = await consume(`dns://pods.test:${port}?nameserver=${dns.address}&interval=20`, { logged });
  const reaches = (names) => eventually(async () => assert.deepEqual(await consumer.answers(), names));
  assert.deepEqual(await consumer.answers(), ["v4"]);
  dns.names["pods.test"] = ["::1", "127.0.0.1"];
  await reaches(["v4", "v6"]);
  assert.deepEqual(consumer.seen.addresses, [`tcp://127.0.0.1:${port}`, `tcp://[::1]:${port}`]);

  dns.mode = "failing";
  await eventually(() => consumer.seen.connected === false);
  assert.deepEqual(await consumer.answers(), ["v4", "v6"]);
  assert.equal(logged.filter(({ level }) => level === "warn").length, 1);
  dns.mode = "answering";
  dns.names["pods.test"] = ["::1"];
  await reaches(["v6"]);
  assert.equal(consumer.seen.connected, true);
});

Deno.test("dns: a name that vanishes keeps its providers for as long as they answer", async () => {
  const port = freePort();
  // The system's resolver cannot be pointed at a server of the test's own.
  let found = [{ address: "127.0.0.1" }];
  using restore = new DisposableStack();
  restore.adopt(system.lookup, (lookup) => system.lookup = lookup);
  system.lookup = () => found ? Promise.resolve(found) : Promise.reject({ code: "ENOTFOUND" });
  await using provider = await serve(Who, { who: () => "a" }, { protocol: { port } });
  const logged = [];
  await using consumer = await consume(`dns://pods.test:${port}?interval=20`, { logged });
  found = undefined;
  await eventually(() => logged.some(({ message }) => message.includes("registry has lost")));
  assert.equal(await consumer.who(), "a");
  await provider.stop();
  await eventually(() => assert.rejects(consumer.who(), { code: "no_provider" }));
});

Deno.test("dns: a start waits for the name server and for the first address, but no longer than timeout", async () => {
  const port = freePort();
  await using dns = await startDnsServer();
  await using _provider = await serve(Who, { who: () => "a" }, { protocol: { port } });
  const address = `dns://pods.test:${port}?nameserver=${dns.address}`;
  dns.mode = "silent";
  await assert.rejects(consume(`${address}&timeout=200`), /Cannot look up dns:\/\/pods\.test:\d+ within 200 ms/);
  for (const mode of ["failing", "answering"]) {
    const queries = dns.queries;
    dns.mode = mode;
    delete dns.names["pods.test"];
    const starting = consume(`${address}&timeout=60000`);
    await eventually(() => dns.queries > queries + 2);
    dns.mode = "answering";
    dns.names["pods.test"] = ["127.0.0.1"];
    await using consumer = await starting;
    assert.equal(await consumer.who(), "a");
  }
});

Deno.test("dns: the protocol is the address's, the reference's or the application's default", async () => {
  await using dns = await startDnsServer({ "pods.test": ["127.0.0.1", "::1"] });
  const listed = async (rest, reference = {}, on = undefined) => {
    const address = `dns://pods.test:${rest}&nameserver=${dns.address}`;
    await using consumer = await consume(address, { reference: { lazy: true, ...reference }, on });
    return consumer.seen.addresses.map((one) => one.replace(`${port}`, "P"));
  };
  const port = freePort();
  assert.deepEqual(await listed(`${port}?family=4`), ["tcp://127.0.0.1:P"]);
  assert.deepEqual(await listed(`${port}?family=6`, { protocol: "ws" }), ["ws://[::1]:P"]);
  assert.deepEqual(await listed(`${port}/rpc?family=4&protocol=wss`), ["wss://127.0.0.1:P/rpc"]);
  assert.deepEqual(await listed(`${port}?family=4`, {}, new Bootstrap().use(...allAdapters())), [
    "dubbo://127.0.0.1:P",
  ]);
});

Deno.test("dns: the system resolves the name, and TLS checks the certificate against it", async () => {
  using certificates = makeCertificates();
  const { cert, key } = certificates.server;
  const port = freePort();
  await using dns = await startDnsServer({ "other.test": ["127.0.0.1"] });
  const on = app().ssl({ serverKeyCertChainPath: cert, serverPrivateKeyPath: key });
  await using _provider = await serve(Who, { who: () => "a" }, { protocol: { port, sslEnabled: true }, on });
  const call = async (address, ssl = {}) => {
    const on = app().use(dnsRegistry()).ssl({ clientTrustCertCollectionPath: certificates.ca.cert, ...ssl });
    await using consumer = await consume(address, { on, reference: { check: false } });
    return await consumer.who();
  };
  assert.equal(await call(`dns://localhost:${port}?family=4`), "a");
  const other = `dns://other.test:${port}?nameserver=${dns.address}`;
  await assert.rejects(call(other), /another host name/);
  assert.equal(await call(other, { clientServerName: "localhost" }), "a");
});

Deno.test("dns: a provider announces nothing, and wrong settings name the fix", async () => {
  await using dns = await startDnsServer();
  const start = (address, logged = []) => app(logged).use(dnsRegistry()).registry(address);
  const named = `dns://pods.test:1?nameserver=${dns.address}`;
  const logged = [];
  await using _provider = await serve(Who, { who: () => "a" }, { on: start(`${named}&session=500&ttl=1`, logged) });
  assert.deepEqual(logged.filter(({ level }) => level === "warn").map(({ settings }) => settings), [[
    "session",
    "ttl",
  ]]);
  for (
    const [address, fix] of [
      ["dns://pods.test", /write dns:\/\/name:port/],
      [`${named}&protocol=http`, /\.use\(http\(\)\)/],
      [`${named}&family=5`, /family must be 4 or 6/],
      [`${named}&interval=soon`, /interval must be a time/],
      ["dns://pods.test:1?nameserver=not-an-ip", /write ip or ip:port/],
    ]
  ) await assert.rejects(start(address).start(), fix);
});
