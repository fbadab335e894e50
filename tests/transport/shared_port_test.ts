import assert from "node:assert/strict";
import { createServer } from "node:http";
import { Bootstrap, defineService, RpcContext } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { requestListener, upgradeListener } from "@dunnart/rpc/node";
import { websocket } from "@dunnart/rpc/ws";
import { makeCertificates } from "../support/certificates.ts";
import { freePort } from "../support/wait.ts";

const Who = defineService("Who", { protocol: {} });
const service = { interface: Who, ref: { protocol: () => RpcContext.current().peer.protocol } };
const create = () => new Bootstrap().use(http(), websocket());

async function call(url: string, ssl?: object) {
  await using consumer = create().configure({ ssl }).reference({ interface: Who, url, timeout: 20_000 });
  return await (await consumer.start()).getCache().get(Who).protocol();
}

Deno.test("http and ws share a port, with TLS too, and free it when they stop", async () => {
  using certificates = makeCertificates();
  const port = freePort();
  for (const sslEnabled of [false, true]) {
    await using provider = await create().ssl(certificates.serverSsl())
      .protocol({ name: "http", port, sslEnabled }).protocol({ name: "ws", port, sslEnabled })
      .service(service).start();
    const ssl = sslEnabled ? { clientTrustCertCollectionPath: certificates.ca.cert } : undefined;
    assert.deepEqual(await Promise.all(provider.addresses().map((url) => call(url, ssl))), ["http", "ws"]);
  }
});

Deno.test("protocols that share a port must agree on TLS", async () => {
  const port = freePort();
  await using provider = create().protocol({ name: "http", port }).protocol({ name: "ws", port, sslEnabled: true });
  await assert.rejects(provider.service(service).start(), /shares a port with protocol ws.*sslEnabled/);
});

Deno.test("/node serves under its path on Deno's node:http, and starts the application", async () => {
  await using provider = create().service(service);
  const server = createServer(requestListener(provider, { path: "/rpc/" }));
  server.on("upgrade", upgradeListener(provider, { path: "/rpc" }));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  await using _server = { [Symbol.asyncDispose]: () => new Promise((resolve) => server.close(resolve)) };
  const host = `127.0.0.1:${server.address().port}`;
  for (const protocol of ["http", "ws"]) assert.equal(await call(`${protocol}://${host}/rpc`), protocol);
  await assert.rejects(call(`ws://${host}/rpcs`), /404/);
  assert.equal(await (await fetch(`http://${host}/rpcs/Who/protocol`)).text(), "Not found");
  assert.throws(() => requestListener(provider, { prefix: "/rpc" }), /no option "prefix"/);
  assert.throws(() => upgradeListener(server), /takes the Bootstrap/);
});

Deno.test("a proxy can be taken before the start, and follows settings made since", async () => {
  await using app = create().reference({ interface: Who });
  const early = app.getCache().get(Who);
  await assert.rejects(early.protocol(), { code: "unavailable", neverRan: true, message: /await start\(\) first/ });
  await app.consumer({ group: "a" }).service({ ...service, group: "a" }).start();
  assert.equal(await early.protocol(), "local");
  assert.equal(app.getCache().get(Who), early);
  await app.stop();
  await assert.rejects(early.protocol(), { code: "unavailable" });
});
