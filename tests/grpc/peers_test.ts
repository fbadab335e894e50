import assert from "node:assert/strict";
import { join } from "node:path";
import { isDeclaredError, ReferenceConfig, RpcContext } from "../../mod.ts";
import { run } from "../runtimes/support/run.ts";
import { spawn } from "../support/process.ts";
import { app, collect, Notes, notes, pair } from "../triple/support.ts";
import { GRPCURL, installTools, TOOLS } from "./tools.ts";

const GRPC_JS = ["programs/grpc_js.cjs", "notes.proto"].map((path) => join(import.meta.dirname!, path));
const env = { NODE_PATH: join(TOOLS, "node_modules") };

function echo(note) {
  const { attachments, replyAttachments } = RpcContext.current();
  Object.assign(replyAttachments, attachments);
  if (note.text === "missing") throw Notes.errors.NOT_FOUND([], { message: "no such note" });
  return note;
}

Deno.test("grpcurl lists, describes and calls a provider through reflection", async () => {
  await installTools();
  await using both = await pair(Notes, notes({ echo }));
  const grpcurl = (data, ...words) =>
    run(GRPCURL, ["-plaintext", ...data ? ["-d", data] : [], `127.0.0.1:${both.port}`, ...words]);
  assert.equal(await grpcurl("", "list"), "grpc.health.v1.Health\ntest.Notes\n");
  assert.match(await grpcurl("", "describe", "test.Notes"), /rpc Chat \( stream .test.Note \) returns \( stream/);
  assert.deepEqual(JSON.parse(await grpcurl('{"text":"a","size":"7"}', "test.Notes/Echo")), { text: "a", size: "7" });
  assert.deepEqual(JSON.parse(await grpcurl('{"text":"a"} {"text":"b"}', "test.Notes/Join")), { text: "a b" });
  assert.deepEqual(JSON.parse(await grpcurl("{}", "grpc.health.v1.Health/Check")), { status: "SERVING" });
  await assert.rejects(grpcurl('{"text":"missing"}', "test.Notes/Echo"), /Code: NotFound\s+Message: no such note/);

  await using quiet = await pair(Notes, notes(), { provider: app({ reflection: false }) });
  await assert.rejects(
    run(GRPCURL, ["-plaintext", `127.0.0.1:${quiet.port}`, "list"]),
    /does not support the reflection/,
  );
});

Deno.test("grpc-js calls a provider in all four shapes", async () => {
  await installTools();
  await using both = await pair(Notes, notes({ echo }));
  assert.deepEqual(JSON.parse(await run("node", [...GRPC_JS, "call", `${both.port}`], { env })), {
    echo: "é",
    split: ["a", "b"],
    join: "a b",
    chat: ["a"],
    failure: [5, "no such note", [255, 0]],
  });
});

Deno.test("a consumer calls grpc-js, and no call fails as that server retires its connections", async () => {
  await installTools();
  await using server = spawn("node", [...GRPC_JS, "serve"], { env });
  const [, port] = await server.waitFor(/port (\d+)\n/);
  await using consumer = app();
  const proxy = await new ReferenceConfig({ interface: Notes, url: `tri://127.0.0.1:${port}` }).get(consumer);
  assert.ok(isDeclaredError(await proxy.echo({}).catch((error) => error), proxy.echo, "NOT_FOUND"));
  await assert.rejects(collect(proxy.split({})), { code: "not_found", applicationCode: "UNIMPLEMENTED" });
  let retired = 0;
  consumer.on("connection", ({ connected }) => retired += Number(!connected));
  await Promise.all(Array.from({ length: 8 }, async () => {
    while (retired < 10) assert.equal((await proxy.echo({ text: "a" })).text, "a");
  }));
});
