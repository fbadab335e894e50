import assert from "node:assert/strict";
import { Bootstrap, defineService, ReferenceConfig, RpcContext, ServiceConfig, withOptions } from "../../mod.ts";
import { loadConfig } from "../../adapters/config/mod.ts";
import { staticRegistry } from "../../adapters/registry/static/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import { app, failure, pair, serve } from "../support/apps.ts";

const Clock = defineService("test.Clock", { a: {}, b: {}, c: {}, watch: { stream: true } });
const left = () => Math.round((RpcContext.current().deadline - Date.now()) / 10_000) * 10_000;
const ref = { a: left, b: left, c: left, watch() {} };

const layered = (...layers) => ({
  layers: layers.map(([source, data]) => ({ source, origin: `${source}.yml`, data })),
});
const summary = ({ value, level, source }) => `${value} ${level} ${source}`;

Deno.test("a timeout comes from the consumer's method, the provider's method, the consumer, then the provider", async () => {
  await using provider = await serve(Clock, ref);
  const providers = [`${provider.addresses()[0]}?timeout=40000&a.timeout=30000&b.timeout=30000`];
  await using consumer = await new Bootstrap().use(tcp(), staticRegistry()).registry({ protocol: "static", providers })
    .start();
  const own = new ReferenceConfig({ interface: Clock, timeout: 60_000, methods: { a: { timeout: 50_000 } } });
  const plain = new ReferenceConfig({ interface: Clock });
  const [first, second] = [await own.get(consumer), await plain.get(consumer)];
  assert.deepEqual([await first.a(), await first.b(), await first.c(), await second.c()], [
    50_000,
    30_000,
    60_000,
    40_000,
  ]);
  assert.deepEqual(
    [
      own.explain("timeout", "a"),
      own.explain("timeout", "b"),
      own.explain("timeout"),
      plain.explain("timeout"),
      plain.explain("retries"),
    ].map(summary),
    [
      "50000 method code",
      "30000 method registry",
      "60000 reference code",
      "40000 provider registry",
      "2 default default",
    ],
  );
  assert.equal(own.explain("timeout", "watch").value, undefined);
});

Deno.test("within a level, environment beats config centre beats code beats file, in any order of calls", () => {
  const bootstrap = new Bootstrap()
    .configure(
      layered(["environment", { consumer: { timeout: 1 } }], ["config-center", {
        consumer: { timeout: 2, retries: 2 },
      }]),
    )
    .consumer({ timeout: 3, retries: 3, actives: 3 })
    .configure(layered(["file", { consumer: { timeout: 4, retries: 4, actives: 4, forks: 4 } }]));
  assert.deepEqual(
    ["timeout", "retries", "actives", "forks", "cluster"].map((key) => summary(bootstrap.explain(`consumer.${key}`))),
    [
      "1 consumer environment",
      "2 consumer config-center",
      "3 consumer code",
      "4 consumer file",
      "failover default default",
    ],
  );
  assert.equal(bootstrap.explain("consumer.forks").origin, "file.yml");
});

Deno.test("a nearer level beats a stronger source", () => {
  const service = new ServiceConfig({ interface: Clock, ref, weight: 1, warmup: 1, methods: { a: { executes: 1 } } });
  new Bootstrap().configure(layered(
    ["environment", { provider: { weight: 2, tag: "env", executes: 2 }, services: { "test.Clock": { warmup: 2 } } }],
    ["file", { services: { "test.Clock": { weight: 3, group: "file" } } }],
  )).newModule("m").provider({ tag: "module" }).service(service);
  assert.deepEqual(
    [["weight"], ["warmup"], ["group"], ["tag"], ["executes", "a"], ["executes", "b"]].map((args) =>
      summary(service.explain(...args))
    ),
    [
      "1 service code",
      "2 service environment",
      "file service file",
      "module module code",
      "1 method code",
      "2 provider environment",
    ],
  );
});

Deno.test("a singular protocol or registry from another source finds its entry", () => {
  const bootstrap = new Bootstrap().protocol({ name: "tcp", port: 1 }).protocol("ws").registry("nats://code:4222")
    .provider({ threads: 7 })
    .configure(layered(
      ["file", { protocol: { name: "ws", port: 2 }, registries: { second: { address: "nats://file:4222" } } }],
      ["environment", { protocol: { host: "0.0.0.0", port: 3 } }],
      ["environment", { registries: { default: { address: "nats://env:4222" } } }],
    ));
  const values = (...keys) => keys.map((key) => bootstrap.explain(key).value);
  assert.deepEqual(
    values(
      "protocols.tcp.port",
      "protocols.ws.port",
      "protocols.tcp.host",
      "protocols.ws.host",
      "protocols.ws.threads",
    ),
    [3, 2, "0.0.0.0", "0.0.0.0", 7],
  );
  assert.deepEqual(values("registries.default.address", "registries.second.address"), [
    "nats://env:4222",
    "nats://file:4222",
  ]);
});

Deno.test("explain masks secrets", () => {
  const bootstrap = new Bootstrap().application({ qosToken: "hunter2" }).provider({ token: "hunter2" })
    .registry({ address: "nats://me:hunter2@host:1?password=hunter2&zone=a", creds: "hunter2" })
    .registry({ protocol: "static", providers: ["tcp://host:1?token=hunter2"] })
    .consumer({ credentials: "hunter2" }).ssl({ serverKeyPassword: "hunter2" });
  assert.doesNotMatch(JSON.stringify(bootstrap.explain()), /hunter2/);
  assert.match(bootstrap.explain("registries.default.address").value, /host:1.*zone=a/);
});

Deno.test("a bad setting is refused where it is written, with the fix", async () => {
  assert.throws(
    () => new Bootstrap().protocol({ port: 70000 }),
    /protocol.port must be a whole number from -1 to 65535, got 70000/,
  );
  assert.throws(
    () => new Bootstrap().consumer({ timout: 1 }),
    /unknown setting "consumer.timout"; did you mean "timeout"/,
  );
  assert.throws(() => new Bootstrap().registry({ password: 1234 }), /password must be text, got a number/);
  assert.throws(() => new Bootstrap().configure(Promise.resolve({})), /await/);
  assert.throws(() => new ServiceConfig({ interface: Clock, ref: { a() {} } }), /its ref has no method "b"/);
  assert.throws(() => new ServiceConfig({ interface: Clock, ref, version: 1.1 }), /version must be text, got 1.1/);
  assert.throws(() => new ReferenceConfig({ interface: Clock, methods: { wach: {} } }), /did you mean "watch"/);
  assert.throws(() => new ReferenceConfig({ interface: "test.Clock" }), /generic: true/);
  await assert.rejects(app().reference({ interface: Clock, url: "localhost:1" }).start(), /protocol:\/\/host:port/);
  await assert.rejects(serve(Clock, ref, { service: { protocolIds: "tpc" } }), /did you mean "tcp"/);
  await assert.rejects(serve(Clock, ref, { protocol: { serialization: "kryo" } }), /must be cbor/);
  await assert.rejects(serve(Clock, ref, { protocol: { contextpath: "/a" } }), /only to ws and http/);
});

Deno.test("a newcomer's slips are refused, not ignored", async () => {
  assert.throws(() => new Bootstrap().authenticate(() => true), /takes \{ connection, call \}/);
  assert.throws(() => new Bootstrap().configure("application.yml"), /loadConfig/);
  await using both = await pair(Clock, { ...ref, b: () => ReadableStream.from([]) }, {
    reference: { methods: { c: { merger: true } }, group: "*" },
    consumer: app().filter({
      name: "slips",
      invoke: (call, next) => call.args[0] ? next() : call.args.length ? void next(call) : next(call),
    }),
  });
  assert.throws(() => withOptions(both.proxy, { timout: 1 }), /no option "timout"/);
  assert.throws(() => withOptions(both.proxy, { signal: new AbortController() }), /AbortSignal/);
  await assert.rejects(both.proxy.a(true), /next\(call\)/);
  assert.equal(await both.proxy.a(false), undefined);
  await failure(both.proxy.b(), "serialization", /needs yields or stream/);
  await failure(both.proxy.c(), "no_provider", /\?group=/);
});

Deno.test("a misspelt interface, and server certificates that nothing uses, get a warning", async () => {
  const logged = [];
  const on = app(logged).ssl({ serverKeyCertChainPath: "server.pem" })
    .configure({ services: { "test.Clok": { token: "t" }, "test.Elsewhere": { weight: 1 } } });
  await using _provider = await serve(Clock, ref, { on });
  const [misspelt, plain, ...others] = logged.filter(({ level }) => level === "warn");
  assert.deepEqual([misspelt.name, misspelt.didYouMean, others], ["test.Clok", "test.Clock", []]);
  assert.match(plain.message, /sslEnabled/);
});

Deno.test("a loaded config cannot be edited, and a section put in its place counts as code", async () => {
  const config = await loadConfig(undefined, { env: { DUBBO_CONSUMER_TIMEOUT: "5" } });
  assert.throws(() => config.consumer.timeout = 6, TypeError);
  const bootstrap = new Bootstrap().configure({ ...config, application: { name: "mine" } });
  assert.deepEqual(["consumer.timeout", "application.name"].map((key) => summary(bootstrap.explain(key))), [
    "5 consumer environment",
    "mine application code",
  ]);
});

Deno.test("an in-process reference takes the service's timeout", async () => {
  await using both = await new Bootstrap().service({ interface: Clock, ref, scope: "local", timeout: 30_000 })
    .reference({ interface: Clock }).start();
  assert.equal(await both.getCache().get(Clock).a(), 30_000);
});

Deno.test("a backend's address gives its servers, account and settings", () => {
  assert.deepEqual(
    resolveBackend({ address: "zookeeper://me:p%40ss@a:1,[::1]?backup=c:3&session=900&x=y", port: 2, timeout: 5 }),
    {
      protocol: "zookeeper",
      servers: ["a:1", "[::1]:2", "c:3"],
      username: "me",
      password: "p@ss",
      session: 900,
      timeout: 5,
      port: 2,
      parameters: { x: "y" },
      label: "zookeeper://a:1,[::1]:2,c:3",
    },
  );
  assert.deepEqual(resolveBackend({ address: "nats://a:1,nats://b:2" }).servers, ["a:1", "b:2"]);
  assert.equal(resolveBackend({ address: "a:1", protocol: "zookeeper" }).label, "zookeeper://a:1");
  assert.throws(() => resolveBackend({ address: "a:1" }), /scheme/);
  assert.throws(() => resolveBackend({ address: "nats://me:hun?ter2@a:1" }), /^(?!.*hun).*percent-encode/);
});

Deno.test("an address that is given in a section's place is refused without its password", () => {
  assert.throws(
    () => new Bootstrap().configure({ registry: "nats://me:s3cret@127.0.0.1:4222" }),
    /registry must be an object, got "nats:\/\/\*\*\*@127.0.0.1:4222"/,
  );
});
