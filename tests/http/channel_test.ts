import assert from "node:assert/strict";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import type { Bootstrap } from "../../mod.ts";
import { makeCertificates } from "../support/certificates.ts";
import { eventually, freePort } from "../support/wait.ts";
import { CLIENTS, consume, foreignServer, provide, rpcError } from "./support.ts";

function states(app: Bootstrap): string[] {
  return [...hostOf(app).references][0].endpoints.map(({ connection }) => connection);
}

for (const client of CLIENTS) {
  Deno.test(`${client}: check fails for a dead address, and a call to one never ran`, async () => {
    const url = `http://127.0.0.1:${freePort()}`;
    await assert.rejects(consume(url, {}, client), /Cannot connect/);
    await using consumer = await consume(url, { check: false }, client);
    const { code, neverRan } = await rpcError(consumer.shop.greet("a"));
    assert.deepEqual([code, neverRan], ["unavailable", true]);
    await using gateway = foreignServer(() => new Response("Bad gateway", { status: 502 }));
    await assert.rejects(consume(gateway.url, {}, client), /502/);
    await using elsewhere = await provide({ contextpath: "/api" });
    await assert.rejects(consume(`http://127.0.0.1:${elsewhere.port}`, {}, client), /POST \/api\//);
  });

  Deno.test(`${client}: a graceful stop of one of two fails no call, and calls return to it`, async () => {
    await using steady = await provide();
    let restarted = await provide({ port: freePort() });
    await using consumer = await consume(`${steady.url};${restarted.url}`, {}, client);
    let running = true;
    let sent = 0;
    const load = Promise.all(Array.from({ length: 8 }, async () => {
      while (running) await consumer.shop.greet(`${sent++}`);
    }));
    load.catch(() => {});
    let served = 0;
    try {
      for (let round = 0; round < 3; round++) {
        await eventually(() => restarted.seen.calls > 50);
        await restarted.app.stop();
        served += restarted.seen.calls;
        restarted = await provide({ port: restarted.port });
      }
    } finally {
      running = false;
      await load.finally(() => restarted.app.stop());
    }
    assert.equal(served + restarted.seen.calls + steady.seen.calls, sent);
  });

  Deno.test(`${client}: a call that loses its provider may have run, and is not sent again`, async () => {
    await using provider = await provide({}, {}, (app) => app.application({ shutwait: 0 }));
    await using consumer = await consume(provider.url, {}, client);
    const hanging = rpcError(consumer.shop.hang());
    await eventually(() => provider.seen.hanging === 1);
    await provider.app.stop();
    const { code, neverRan } = await hanging;
    assert.deepEqual([code, neverRan, provider.seen.aborted.length], ["unavailable", false, 1]);
  });
}

Deno.test("an idle consumer sees a provider go and return", async () => {
  await using first = await provide({ port: freePort() });
  await using consumer = await consume(first.url);
  await first.app.stop();
  await eventually(() => states(consumer.app)[0] === "down");
  await using _second = await provide({ port: first.port });
  await eventually(() => states(consumer.app)[0] === "up");
  assert.equal(await consumer.shop.greet("a"), "Hello a");
});

Deno.test("calls that cross the closing of idle connections all succeed, once each", async () => {
  await using provider = await provide({ heartbeat: 3 });
  await using consumer = await consume(provider.url, { heartbeat: 60_000, retries: 50 });
  for (let i = 0; i < 60; i++) {
    await new Promise((resolve) => setTimeout(resolve, 7 + i % 4));
    await consumer.shop.greet("a");
  }
  assert.equal(provider.seen.calls, 60);
});

Deno.test("a provider that goes silent loses its calls to the heartbeat", async () => {
  let frozen: PromiseWithResolvers<Response> | undefined = undefined;
  await using server = foreignServer(async () =>
    (await frozen?.promise)?.clone() ?? new Response(null, { status: 404 })
  );
  await using consumer = await consume(server.url, { heartbeat: 200, timeout: 0 });
  frozen = Promise.withResolvers();
  const { code, neverRan } = await rpcError(consumer.shop.hang());
  assert.deepEqual([code, neverRan, states(consumer.app)], ["unavailable", false, ["down"]]);
  frozen.resolve(new Response(null, { status: 404 }));
});

Deno.test("a call is lost to a silent provider even when no connection is free for the heartbeat", async () => {
  let frozen: PromiseWithResolvers<void> | undefined = undefined;
  await using server = foreignServer(async () => {
    await frozen?.promise;
    return new Response(null, { headers: { "dunnart-version": "1" } });
  });
  await using consumer = await consume(server.url, { heartbeat: 500, connectTimeout: 2000, timeout: 20_000 });
  frozen = Promise.withResolvers();
  const { code, neverRan } = await rpcError(consumer.shop.hang()).finally(frozen.resolve);
  assert.deepEqual([code, neverRan], ["unavailable", false]);
});

Deno.test("a long call outlives the heartbeats that its provider turns away", async () => {
  const reply = Promise.withResolvers<Response>();
  const headers = { "dunnart-version": "1", "content-type": "application/json" };
  let hellos: number | undefined;
  await using server = foreignServer(({ url }) => {
    if (url.endsWith("/greet")) return (hellos = 0, reply.promise);
    if (hellos === undefined) return new Response(null, { headers });
    if (++hellos === 4) reply.resolve(new Response('"late"', { headers }));
    return new Response('{"code":"unavailable","message":"busy"}', { status: 503, headers });
  });
  await using consumer = await consume(server.url, { heartbeat: 1000 });
  assert.equal(await consumer.shop.greet("a"), "late");
});

Deno.test("TLS lets the right client in, and no other reaches a handler", async () => {
  using certificates = makeCertificates();
  const { client, otherCaClient, expiredClient, clientSsl, serverSsl } = certificates;
  const serve = (options: Parameters<typeof serverSsl>[0]) =>
    provide({ sslEnabled: true }, {}, (app) => app.ssl(serverSsl(options)));
  const connect = (url: string, ssl: object) => consume(url, {}, "sockets", (app) => app.ssl(ssl));
  await using provider = await serve({ mutual: true });
  await using consumer = await connect(provider.url, clientSsl(client));
  assert.equal((await consumer.shop.context()).peer.certificate.commonName, "test-client");

  await assert.rejects(connect(provider.url, clientSsl()), /requires a client certificate/);
  for (const identity of [otherCaClient, expiredClient]) {
    await assert.rejects(connect(provider.url, clientSsl(identity)), /refused the certificate|closed/);
  }
  await assert.rejects(connect(provider.url, {}), /ssl\.clientTrustCertCollectionPath/);
  await assert.rejects(connect(provider.url.replace("https", "http"), {}), /TLS/);
  await using wrongHost = await serve({ identity: certificates.wrongHostServer });
  await assert.rejects(connect(wrongHost.url, clientSsl()), /another host name/);
  await using plain = await provide();
  await assert.rejects(connect(plain.url.replace("http", "https"), clientSsl()), /did not answer in TLS/);
  await assert.rejects(consume(provider.url, {}, "worker", (app) => app.ssl(clientSsl(client))), /cannot apply/);
});
