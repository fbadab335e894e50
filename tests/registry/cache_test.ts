import assert from "node:assert/strict";
import { cacheFiles } from "../../adapters/platform/cache_files.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { defineService } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { CacheFile } from "../../src/bootstrap/cache_file.ts";
import { testHost } from "../contracts/backend.ts";
import { providerOf } from "../contracts/registry.ts";
import { app, serve } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually } from "../support/wait.ts";

const Who = defineService("test.Who", { who: { idempotent: true } });
const Other = defineService("test.Other", { who: { idempotent: true } });

function tempFolder() {
  const path = Deno.makeTempDirSync({ prefix: "dunnart-cache-" });
  return { path, file: `${path}/cache.json`, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

async function load(file: string) {
  const { host, warnings } = testHost();
  return Object.assign(await CacheFile.load(file, cacheFiles, host.log), { warnings });
}

async function save(file: string, key: string) {
  const cache = await load(file);
  cache.set("source", key, { providers: [providerOf(key, 1, { token: "s3cret" })] });
  await cache.close();
  return cache;
}

Deno.test("an application starts from its cache file while NATS is down, and catches up", async () => {
  using folder = tempFolder();
  await using server = await startNats();
  await using network = relay(server.wsPort);
  const provide = (name) =>
    serve(Who, { who: () => name }, {
      on: app().use(nats()).registry(server.address),
      service: { token: "s3cret", parameters: { name }, warmup: 0 },
    });
  await using a = await provide("a");
  await using _b = await provide("b");
  const center = hostOf(a).configCenter;
  const rule = "test.Who::.condition-router";
  await center.set("dubbo", rule, 'key: test.Who\nscope: service\nconditions: ["=> name = b"]');
  await center.set("dubbo", "dubbo.properties", "dubbo.consumer.loadbalance=roundrobin");

  const file = `${folder.path}/made/cache.json`;
  const registry = { address: `nats+ws://127.0.0.1:${network.port}`, file, timeout: 300 };
  const consumer = (options = {}) =>
    app().use(nats()).registry({ ...registry, ...options }).reference({ interface: Who });
  const answers = async (on) => {
    const calls = Array.from({ length: 6 }, () => on.getCache().get(Who).who());
    return [...new Set(await Promise.all(calls))].sort();
  };
  network.cut();
  await assert.rejects(consumer().start(), /Cannot use NATS/);
  network.mend();
  await (await consumer({ timeout: 20_000 }).start()).stop();
  if (Deno.build.os !== "windows") assert.equal(Deno.statSync(file).mode & 0o777, 0o600);

  network.cut();
  await assert.rejects(consumer({ namespace: "another" }).start(), /Cannot use NATS/);
  await using cached = await serve(Other, { who: () => "late" }, { on: consumer() });
  assert.deepEqual(await answers(cached), ["b"]);
  assert.equal(hostOf(cached).config.consumer.loadbalance, "roundrobin");

  await center.remove("dubbo", rule);
  await using _c = await provide("c");
  for (const service of hostOf(a).services) await service.setOnline(false);
  network.mend();
  await eventually(async () => assert.deepEqual(await answers(cached), ["b", "c"]));
  await eventually(async () =>
    (await hostOf(a).registries[0].registry.list()).some((r) => r.service.name === Other.name)
  );
  await eventually(async () => (await hostOf(a).metadataCenter.find(Other.name)).length === 1);
  await cached.stop();
  assert.doesNotMatch(Deno.readTextFileSync(file), /condition-router/);
});

Deno.test("writers that share a cache file keep each other's entries, and leave nothing else behind", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.file}.lock`, "");
  Deno.utimeSync(`${folder.file}.lock`, 0, 0);
  await save(folder.file, "after-a-crash");
  const keys = Array.from({ length: 12 }, (_, i) => `S${i}`);
  await Promise.all(keys.map((key) => save(folder.file, key)));
  const cache = await load(folder.file);
  for (const key of [...keys, "after-a-crash"]) {
    assert.deepEqual(cache.get("source", key).providers, [providerOf(key, 1, { token: "s3cret" })]);
  }
  assert.deepEqual([...Deno.readDirSync(folder.path)].map(({ name }) => name), ["cache.json"]);
});

Deno.test("a damaged cache file is written anew, with a warning that quotes none of it", async () => {
  using folder = tempFolder();
  await save(folder.file, "S");
  const whole = Deno.readTextFileSync(folder.file);
  for (const damaged of ["", whole.slice(0, -9), whole.replace('"port":1', '"port":"s3cret"'), "null"]) {
    Deno.writeTextFileSync(folder.file, damaged);
    const { warnings } = await save(folder.file, "T");
    assert.match(warnings.map(({ message }) => message).join(), /^[^,]*damaged, and will be written anew$/);
    assert.doesNotMatch(Deno.inspect(warnings, { depth: 9 }), /s3cret/);
    assert.ok((await load(folder.file)).get("source", "T"));
  }
});

Deno.test("Java's cache file, a later format and a path that is no file are left alone", async () => {
  using folder = tempFolder();
  for (const text of ["#Dubbo Registry Cache\na=b\n", '{"v":2,"other":[]}']) {
    Deno.writeTextFileSync(folder.file, text);
    assert.deepEqual((await save(folder.file, "S")).warnings, []);
    assert.equal(Deno.readTextFileSync(folder.file), text);
    assert.ok((await load(folder.file)).get("source", "S"));
  }
  Deno.mkdirSync(`${folder.path}/folder`);
  const { warnings } = await save(`${folder.path}/folder`, "S");
  assert.deepEqual(warnings.map(({ message }) => message.split(" ")[1]), ["read", "write"]);
});
