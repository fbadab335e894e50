// Instances that start together race to make a bucket. The moments are brief, so these tests arrange each one.
import assert from "node:assert/strict";
import { Bucket } from "../../adapters/registry/nats/bucket.ts";
import { NatsFailure } from "../../adapters/registry/nats/failure.ts";
import { Writer } from "../../adapters/registry/nats/writer.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import { testHost } from "../contracts/backend.ts";
import { startNats } from "../support/nats.ts";
import { natsApplication } from "../support/nats_clients.ts";
import { eventually } from "../support/wait.ts";

async function emptyServer(role = "providers") {
  await using stack = new AsyncDisposableStack();
  const server = stack.use(await startNats());
  const { address } = server;
  const { host, warnings } = testHost();
  const bucket = await Bucket.open({ role }, resolveBackend({ address }), { ...host, config: {} });
  stack.defer(() => bucket.close());
  const owned = stack.move();
  return { server, bucket, warnings, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}

Deno.test("a write waits for a bucket that exists but takes no writes yet", async () => {
  await using scene = await emptyServer();
  const { bucket } = scene;
  const shape = (action, subject) =>
    bucket.api(`STREAM.${action}.${bucket.stream}`, { name: bucket.stream, subjects: [subject] });
  await shape("CREATE", "elsewhere");
  const write = bucket.write.bind(bucket);
  let tries = 0;
  bucket.write = async (...args) => {
    if (++tries === 3) await shape("UPDATE", `${bucket.prefix}>`);
    return write(...args);
  };
  const writer = new Writer(bucket);
  await writer.write("key", "value");
  const stored = await bucket.last("key");
  await writer.close();
  assert.deepEqual([stored?.text, scene.warnings], ["value", []]);
});

Deno.test("a bucket that overlaps only with itself, made by another instance, is used", async () => {
  await using scene = await emptyServer();
  const { bucket } = scene;
  const api = bucket.api.bind(bucket);
  bucket.api = async (subject, ...rest) => {
    const answer = await api(subject, ...rest);
    if (subject.startsWith("STREAM.CREATE")) throw new NatsFailure("refused", "subjects overlap", 10065);
    return answer;
  };
  await bucket.ensure();
  await bucket.write("key", "value");
  assert.equal((await bucket.last("key")).text, "value");
});

Deno.test("a bucket whose subjects another stream has taken is refused with the server's reason", async () => {
  await using scene = await emptyServer();
  await scene.bucket.api("STREAM.CREATE.other", { name: "other", subjects: ["$KV.>"] });
  await assert.rejects(scene.bucket.ensure(), { kind: "refused", errorCode: 10065, message: /overlap/ });
});

Deno.test("no message is asked of a config bucket that may be half made, which would crash NATS 2.9.10", async () => {
  await using scene = await emptyServer("config");
  await scene.bucket.ensure();
  await using application = natsApplication({ address: scene.server.address });
  const center = await application.configCenter();
  // A message that is not there counts as an error of the API.
  const errors = async () => (await scene.server.monitor("jsz")).api.errors;
  const before = await errors();
  assert.equal(await center.get("dubbo", "absent"), undefined);
  assert.equal(await errors(), before);
  await scene.bucket.write("other", "value");
  assert.equal(await center.get("dubbo", "absent"), undefined);
  await eventually(async () => await errors() > before);
});
