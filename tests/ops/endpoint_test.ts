import assert from "node:assert/strict";
import { operationsAddress, ops } from "../../adapters/ops/mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { ReferenceConfig } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { app, serve } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";
import { eventually, freePort } from "../support/wait.ts";
import { measured, request, scrape, Work, worker } from "./support.ts";

const TOKEN = "s3cret-qos";
const AUTHORIZED = { method: "POST", headers: { authorization: `Bearer ${TOKEN}` } };
const PAGES = ["/", "/live", "/ready", "/startup", "/metrics", "/services", "/references"];

const operated = (options = {}, logged = []) =>
  measured({}, logged).application({ qosPort: 0, qosToken: TOKEN, ...options });
const ask = (bootstrap, target, options) => request(operationsAddress(bootstrap), target, options);
const statusOf = async (...args) => (await ask(...args)).status;
const probes = (bootstrap) => Promise.all(["/live", "/startup", "/ready"].map((page) => statusOf(bootstrap, page)));
const isOnline = async (bootstrap) => JSON.parse((await ask(bootstrap, "/services")).text).map(({ online }) => online);

Deno.test("the endpoint is off until configured, on loopback by default, and frees its port", async () => {
  for (const options of [{}, { qosPort: 0, qosEnable: false }]) {
    await using off = await measured().application(options).start();
    assert.equal(operationsAddress(off), undefined);
  }
  await using picked = await operated({ qosPort: -1 }).start();
  assert.match(operationsAddress(picked), /^http:\/\/127\.0\.0\.1:\d+$/);

  const port = freePort();
  await using fixed = await operated({ qosEnable: true, qosHost: "localhost", qosPort: port }).start();
  assert.equal(operationsAddress(fixed), `http://localhost:${port}`);
  assert.equal(await statusOf(fixed, "/live"), 200);
  await assert.rejects(
    operated({ qosHost: "localhost", qosPort: port }).start(),
    /operations endpoint \(qosHost, qosPort\)/,
  );
  await fixed.stop();
  await using _again = await operated({ qosHost: "localhost", qosPort: port }).start();
});

Deno.test("the probes follow the application through starting, running and stopping", async () => {
  await using server = await startNats();
  await using late = app().use(nats()).registry(server.address);
  await using subject = operated().use(nats()).registry(server.address).protocol({ name: "tcp", port: 0 })
    .service({ interface: Work, ref: worker }).reference({ interface: Work, group: "late" });
  const starting = subject.start();
  await eventually(() => subject.addresses().length > 0);
  assert.deepEqual(await probes(subject), [200, 503, 503]);
  assert.equal(await statusOf(subject, "/online", AUTHORIZED), 503);
  await serve(Work, worker, { on: late, service: { group: "late" } });
  await starting;
  assert.deepEqual(await probes(subject), [200, 200, 200]);

  const work = await new ReferenceConfig({ interface: Work }).get(late);
  const stream = work.count(1e9);
  await stream.next();
  const stopping = subject.stop();
  assert.deepEqual(await probes(subject), [200, 200, 503]);
  assert.equal(await statusOf(subject, "/online", AUTHORIZED), 503);
  await stream.return();
  await stopping;
});

Deno.test("/live answers while the registry is still being dialled", async () => {
  await using server = await startNats();
  server.freeze();
  await using subject = operated().use(nats())
    .registry({ address: server.address, useAsConfigCenter: false, timeout: 60_000 });
  const starting = subject.start();
  try {
    await eventually(() => operationsAddress(subject) !== undefined);
    assert.deepEqual(await probes(subject), [200, 503, 503]);
  } finally {
    server.thaw();
    await starting;
  }
});

Deno.test("offline and online change the registry, and the service keeps serving", async () => {
  await using server = await startNats();
  await using provider = await serve(Work, worker, {
    on: operated().use(nats()).registry(server.address).service({
      interface: Work,
      ref: worker,
      group: "b",
      delay: -1,
    }),
  });
  const listed = async () =>
    (await hostOf(provider).registries[0].registry.list()).map(({ service }) => service.key).sort();
  assert.deepEqual(await listed(), ["test.Work"]);
  assert.equal(await statusOf(provider, "/online?service=b/test.Work", AUTHORIZED), 200);
  assert.deepEqual(await listed(), ["b/test.Work", "test.Work"]);
  assert.equal(await statusOf(provider, "/offline?service=test.Wrok", AUTHORIZED), 404);
  assert.equal(await statusOf(provider, "/offline?servce=b/test.Work", AUTHORIZED), 400);
  assert.equal(await statusOf(provider, "/offline?service=test.Work", AUTHORIZED), 200);
  assert.deepEqual(await listed(), ["b/test.Work"]);

  assert.equal(await statusOf(provider, "/offline", AUTHORIZED), 200);
  assert.deepEqual(await listed(), []);
  assert.deepEqual(await probes(provider), [200, 200, 503]);
  assert.equal(scrape((await ask(provider, "/metrics")).text).value("provider_online", { interface: "test.Work" }), 0);
  await using consumer = app();
  assert.equal(
    await (await new ReferenceConfig({ interface: Work, url: provider.addresses()[0] }).get(consumer)).add(1, 2),
    3,
  );
  await ask(provider, "/online", AUTHORIZED);
  assert.deepEqual([await isOnline(provider), await statusOf(provider, "/ready")], [[true, true], 200]);
});

Deno.test("a change needs POST and the token, and is refused when no token is set", async () => {
  await using provider = await serve(Work, worker, { on: operated() });
  assert.equal(await statusOf(provider, "/offline", { ...AUTHORIZED, method: "GET" }), 405);
  assert.equal(await statusOf(provider, `/offline?token=${TOKEN}`, { method: "POST" }), 401);
  for (
    const authorization of ["Bearer", "Bearer wrong", `Bearer ${TOKEN}${TOKEN}`, `Bearer ${TOKEN.slice(0, -1)}`, TOKEN]
  ) {
    assert.equal(await statusOf(provider, "/offline", { method: "POST", headers: { authorization } }), 401);
  }
  assert.deepEqual(await isOnline(provider), [true]);
  for (const qosToken of [undefined, ""]) {
    await using open = await serve(Work, worker, { on: operated({ qosToken }) });
    const { status, text } = await ask(open, "/offline", {
      method: "POST",
      headers: { authorization: "Bearer undefined" },
    });
    assert.deepEqual([status, await isOnline(open)], [403, [true]]);
    assert.match(text, /set application.qosToken/);
  }
});

Deno.test("a web page can neither read nor change anything", async () => {
  await using provider = await serve(Work, worker, { on: operated(), protocol: { advertisedHost: "shop.example" } });
  const fromPages = [
    { origin: "https://site.example" },
    { origin: "null" },
    { origin: operationsAddress(provider) },
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site" },
  ];
  const rebound = [{ host: "site.example" }, { host: "127.0.0.1.site.example:80" }, { host: "localhost.site.example" }];
  for (const headers of [...fromPages, ...rebound]) {
    for (const page of PAGES) assert.equal(await statusOf(provider, page, { headers }), 403);
    const { status, head } = await ask(provider, "/offline", { method: "OPTIONS", headers });
    assert.equal(status, 403);
    assert.doesNotMatch(head, /access-control/i);
  }
  for (const headers of fromPages) {
    assert.equal(
      await statusOf(provider, "/offline", { method: "POST", headers: { ...AUTHORIZED.headers, ...headers } }),
      403,
    );
  }
  assert.deepEqual(await isOnline(provider), [true]);

  const fromOperators = [
    { "sec-fetch-site": "none" },
    { host: "localhost:1" },
    { host: "[::1]:1" },
    { host: "shop.example" },
    { host: "pod.example", ...AUTHORIZED.headers },
  ];
  for (const headers of fromOperators) assert.equal(await statusOf(provider, "/metrics", { headers }), 200);
});

Deno.test("it shows services and providers, and no secret on any page or in the log", async () => {
  await using server = await startNats({ config: "authorization { user: app, password: s3cret-registry }" });
  const logged = [];
  const on = operated({ name: "shop", parameters: { dsn: "s3cret-parameter" } }, logged).use(nats())
    .registry(server.address.replace("//", "//app:s3cret-registry@")).consumer({ credentials: "s3cret-credentials" });
  await using both = await serve(Work, worker, { on, service: { token: "s3cret-service" } });
  await (await new ReferenceConfig({ interface: Work, scope: "remote" }).get(both)).add(1, 2);
  const [address] = both.addresses();
  assert.deepEqual(JSON.parse((await ask(both, "/services")).text), [
    { service: "test.Work", online: true, addresses: [address], methods: [...Work.methods.keys()] },
  ]);
  const [{ providers: [{ latency, ...seen }] }] = JSON.parse((await ask(both, "/references")).text);
  assert.deepEqual(seen, { address, application: "shop", connection: "up", breaker: "closed", active: 0 });
  assert.ok(latency > 0);
  for (const page of [...PAGES, `/${TOKEN}`]) assert.doesNotMatch((await ask(both, page)).text, /s3cret/);
  assert.doesNotMatch((await ask(both, "/offline", AUTHORIZED)).text, /s3cret/);
  assert.doesNotMatch(Deno.inspect(logged, { depth: 9 }), /s3cret/);
});

Deno.test("a wrong page, a wrong method and metrics that are off are explained", async () => {
  await using plain = await app().use(ops()).application({ qosPort: 0 }).start();
  assert.match((await ask(plain, "/metrics")).text, /Metrics are off/);
  assert.match((await ask(plain, "/redy")).text, /did you mean \\"\/ready/);
  assert.equal(await statusOf(plain, "/live", { method: "POST" }), 405);
  assert.equal(await statusOf(plain, "/ready", { method: "HEAD" }), 200);
});
