import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { create, createFileRegistry, fromBinary, toBinary } from "@bufbuild/protobuf";
import { anyPack, file_google_protobuf_timestamp, FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { z } from "zod";
import { defineService, isDeclaredError, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { frameOf } from "../../adapters/platform/grpc/messages.ts";
import { encodeFields, Fields } from "../../adapters/platform/grpc/protobuf.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { memory } from "../../adapters/transport/memory/mod.ts";
import { protobufMessage } from "../../adapters/transport/triple/mod.ts";
import { decodeDetails, findErrorInfo } from "../../adapters/transport/triple/shared/status_details.ts";
import { app, collect, Notes, notes, NoteSchema, pair, rawClient, streamOf } from "./support.ts";

const note = (fields) => create(NoteSchema, fields);
const frame = (fields) => frameOf(toBinary(NoteSchema, note(fields)));
const messageIn = ({ body }) => new Uint8Array(body.subarray(5));
const texts = async (items) => (await collect(items)).map(({ text }) => text);

const [INT64, MESSAGE, REPEATED] = [3, 11, 3];
const EventSchema = createFileRegistry(
  create(FileDescriptorProtoSchema, {
    name: "test/event.proto",
    package: "test",
    syntax: "proto3",
    dependency: ["google/protobuf/timestamp.proto"],
    messageType: [{
      name: "Event",
      field: [
        { name: "event_id", jsonName: "eventId", number: 1, type: INT64 },
        { name: "at", jsonName: "at", number: 2, type: MESSAGE, typeName: ".google.protobuf.Timestamp" },
        { name: "parts", jsonName: "parts", number: 3, type: MESSAGE, typeName: ".test.Event", label: REPEATED },
      ],
    }],
  }),
  () => file_google_protobuf_timestamp,
).getMessage("test.Event");
const Event = protobufMessage(EventSchema);
const Events = defineService("test.Events", { echo: { args: [Event], returns: Event } });

export const PROTOBUF_CASES = {
  async "a value that protobuf would send as an empty message is refused with its path"() {
    await using both = await pair(Events, { echo: () => ({ at: new Date() }) });
    const { echo } = both.proxy;
    await assert.rejects(echo({ parts: [{}, { at: new Date() }] }), /parts\[1\]\.at: Date .* timestampFromDate/);
    await assert.rejects(echo({ parts: [Promise.resolve({})] }), /parts\[0\]: Promise cannot be sent/);
    await assert.rejects(echo({}), { code: "serialization", message: /at: Date cannot be sent/ });
  },

  async "in JSON, a protobuf message has protobuf's own mapping"() {
    await using both = await pair(Events, { echo: (event) => event });
    async function post(body) {
      const headers = { "content-type": "application/json" };
      const reply = await fetch(`http://127.0.0.1:${both.port}/test.Events/echo`, { method: "POST", headers, body });
      return [reply.status, await reply.json()];
    }
    const at = "2030-01-31T12:00:00Z";
    const echoed = [200, { eventId: "9007199254740993", at }];
    assert.deepEqual(await post(`{"event_id": 9007199254740993, "at": "${at}"}`), echoed);
    assert.deepEqual(await post(JSON.stringify([echoed[1]])), echoed);
    const [status, { message }] = await post('{"eventid": 1}');
    assert.equal(status, 400);
    assert.match(message, /"eventid" is unknown/);

    const [provider, consumer] = [app().use(http()), app().use(http())];
    const protocol = { name: "http", serialization: "json" };
    await using json = await pair(Events, { echo: (event) => event }, { protocol, provider, consumer });
    const event = { eventId: 7n, parts: [{ at: { seconds: 5n } }] };
    assert.deepEqual(await json.proxy.echo(event), create(EventSchema, event));
  },

  async "a protobuf contract has all four shapes of call"() {
    await using both = await pair(Notes, notes());
    assert.deepEqual(await both.proxy.echo({ text: "a", size: 2n ** 60n }), note({ text: "a", size: 2n ** 60n }));
    assert.deepEqual(await both.proxy.echo({}), note({}));
    assert.deepEqual(await texts(both.proxy.split({ text: "a b" })), ["a", "b"]);
    assert.equal((await both.proxy.join(streamOf({ text: "a" }, {}, { text: "b" }))).text, "a  b");
    assert.deepEqual(await texts(both.proxy.chat(streamOf({ text: "a" }))), ["a"]);
    await assert.rejects(both.proxy.echo({ size: "many" }), { code: "invalid_argument", neverRan: true });
    const generic = await new ReferenceConfig({ interface: Notes.name, generic: true, url: both.url }).get(
      both.consumer,
    );
    assert.equal((await generic.$invoke("echo", [{ text: "a" }])).text, "a");
    assert.deepEqual(await texts(generic.$stream("Split", [{ text: "a b" }])), ["a", "b"]);
  },

  async "a protobuf contract serves on other protocols, and mixes with wrapped methods"() {
    const [provider, consumer] = [app().use(memory()), app().use(memory())];
    await using other = await pair(Notes, notes(), { protocol: { name: "memory" }, provider, consumer });
    assert.deepEqual(await collect(other.proxy.split({ text: "a" })), [note({ text: "a" })]);
    await assert.rejects(other.proxy.echo({ size: "many" }), { code: "invalid_argument" });

    const Note = protobufMessage(NoteSchema);
    const Mixed = defineService("test.Mixed", {
      plain: { args: [Note], returns: Note },
      wrapped: { args: [z.string()], returns: z.string() },
    });
    await using both = await pair(Mixed, { plain: (note) => note, wrapped: (text) => text });
    await using raw = rawClient(both.port);
    assert.equal(await both.proxy.wrapped("a"), "a");
    assert.deepEqual(messageIn(await raw.send("/test.Mixed/plain", frame({ text: "a" }))), Uint8Array.of(10, 1, 97));
  },

  async "statuses and their details become our errors, and ours become statuses"() {
    const detail = anyPack(NoteSchema, note({ text: "why" }));
    function echo({ text }) {
      if (text === "secret") throw new Error("secret");
      if (text === "TOO_LONG") throw Notes.errors.TOO_LONG({ limit: 3 });
      throw Notes.errors[text]([detail], { message: "100% né" });
    }
    await using both = await pair(Notes, notes({ echo }));
    const failure = (text) => both.proxy.echo({ text }).catch((error) => error);
    const missing = await failure("NOT_FOUND");
    assert.ok(isDeclaredError(missing, both.proxy.echo, "NOT_FOUND"));
    assert.equal(missing.message, "100% né");
    assert.equal(fromBinary(NoteSchema, missing.data[0].value).text, "why");
    const { code, applicationCode, neverRan } = await failure("UNAVAILABLE");
    assert.deepEqual([code, applicationCode, neverRan], ["unavailable", "UNAVAILABLE", false]);
    assert.deepEqual((await failure("TOO_LONG")).data, { limit: 3 });

    await using raw = rawClient(both.port);
    const own = await raw.send("/test.Notes/Echo", frame({ text: "TOO_LONG" }));
    assert.equal(own["grpc-status"], "3");
    assert.equal(own["dunnart-error-bin"], undefined);
    const info = findErrorInfo(decodeDetails(own["grpc-status-details-bin"]));
    assert.deepEqual(info, { reason: "TOO_LONG", domain: "test.Notes", metadata: [["limit", "3"]] });
    const masked = await raw.send("/test.Notes/Echo", frame({ text: "secret" }));
    assert.equal(masked["grpc-status"], "2");
    assert.doesNotMatch(masked["grpc-message"], /secret/);
  },

  async "metadata is attachments, and binary metadata stays in base64"() {
    function echo() {
      const { attachments, replyAttachments, peer } = RpcContext.current();
      Object.assign(replyAttachments, attachments);
      peer.responseHeaders.set("x-seen", peer.headers.get("authorization"));
      return {};
    }
    await using both = await pair(Notes, notes({ echo }));
    const attachments = { "id-bin": "/wA", City: "Zürich" };
    let replied;
    const onReplyAttachments = (got) => replied = got;
    await withOptions(both.proxy, { attachments: { ...attachments, authorization: "Basic a" }, onReplyAttachments })
      .echo({});
    assert.deepEqual(replied, { ...attachments, "x-seen": "Basic a" });
  },

  async "requests that are malformed, oversized or bombs are refused before any handler"() {
    await using both = await pair(Notes, notes({ echo: assert.fail }), { protocol: { payload: 100_000 } });
    await using raw = rawClient(both.port);
    const status = async (...request) => (await raw.send("/test.Notes/Echo", ...request))["grpc-status"];
    const bomb = Object.assign(frameOf(gzipSync(new Uint8Array(20e6))), [1]);
    assert.equal(await status(Uint8Array.of(0, 127, 0, 0, 0), {}, { ends: false }), "8");
    assert.equal(await status(bomb, { "grpc-encoding": "gzip" }), "8");
    assert.equal(await status(bomb), "13");
    assert.equal(await status(frame({}), { "grpc-encoding": "snappy" }), "12");
    assert.equal(await status(frame({}), { "grpc-timeout": "soon" }), "3");
    assert.equal(await status(frame({}), { "grpc-timeout": "0n" }), "4");
    assert.equal(await status(frame({}), { "content-type": "application/grpc+json" }), "12");
    assert.equal(await status(frame({ text: "cut" }).subarray(0, 7)), "13");
    assert.equal(await status(frameOf(Uint8Array.of(10, 200))), "13");
    assert.equal(await status(Buffer.concat([frame({}), frame({})])), "12");
    assert.equal(await status(undefined), "12");
    assert.equal((await raw.send("/test.Nothing/Echo", frame({})))["grpc-status"], "12");
  },

  async "health answers strangers for the server alone, and reflection only those admitted"() {
    const provider = app().authenticate({ connection: (_peer, credentials) => credentials === "key" });
    await using both = await pair(Notes, notes(), {
      provider,
      service: { version: "2" },
      reference: { version: "2", credentials: "key" },
    });
    await using raw = rawClient(both.port);
    const admitted = { authorization: "Bearer key" };
    const check = (name, headers) =>
      raw.send("/grpc.health.v1.Health/Check", frameOf(encodeFields([[1, name]])), headers);
    assert.equal(new Fields(messageIn(await check(""))).integer(1), 1);
    assert.equal((await check("test.Notes"))["grpc-status"], "5");
    assert.equal(new Fields(messageIn(await check("test.Notes", admitted))).integer(1), 1);
    assert.equal((await raw.send("/test.Notes/Echo", frame({}), admitted))["grpc-status"], "0");

    for (const version of ["v1", "v1alpha"]) {
      const path = `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`;
      const request = frameOf(encodeFields([[4, "test.Notes.Echo"]]));
      assert.equal((await raw.send(path, request))["grpc-status"], "16");
      const [file] = new Fields(new Fields(messageIn(await raw.send(path, request, admitted))).bytes(4)).repeated(1);
      assert.equal(fromBinary(FileDescriptorProtoSchema, file).name, "test/notes.proto");
    }
  },

  async "a stranger learns nothing of an application's own health service, and gRPC's own take no $invoke"() {
    const provider = app().authenticate({ connection: (_peer, credentials) => credentials === "key" });
    const Health = defineService("grpc.health.v1.Health", { Check: {} });
    const names = { version: "2" };
    await using both = await pair(Health, { Check() {} }, {
      provider,
      service: names,
      reference: { ...names, credentials: "key" },
    });
    await using raw = rawClient(both.port);
    for (const [method, version] of [["Check", "2"], ["Check", "1"], ["Chek", "2"]]) {
      const reply = await raw.send(`/${Health.name}/${method}`, frame({}), { "tri-service-version": version });
      assert.equal(reply["grpc-status"], "16", reply["grpc-message"]);
    }
    const path = "/grpc.reflection.v1.ServerReflection/$invoke";
    assert.equal((await raw.send(path, frame({}), { authorization: "Bearer key" }))["grpc-status"], "12");
  },

  async "a health watcher hears that the provider is stopping, and does not hold it up"() {
    await using both = await pair(Notes, notes());
    await using raw = rawClient(both.port);
    const watch = raw.open("/grpc.health.v1.Health/Watch").end(frameOf(new Uint8Array()));
    const statuses = [];
    await new Promise((resolve) => watch.on("data", (chunk) => resolve(statuses.push(chunk.at(-1)))));
    await Promise.all([both.provider.stop(), new Promise((resolve) => watch.on("close", resolve))]);
    assert.deepEqual(statuses, [1, 2]);
  },
};
