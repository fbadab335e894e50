/** What the Triple tests share. It uses nothing of Deno's own, so that the same cases run on Node and Bun. */
import assert from "node:assert/strict";
import { connect } from "node:http2";
import { create, createFileRegistry } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { z } from "zod";
import { Bootstrap, defineService, ReferenceConfig, RpcContext } from "../../mod.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { defineProtobufService, triple } from "../../adapters/transport/triple/mod.ts";

export { deferred, sleep } from "../../adapters/util.ts";

export function app(options = {}, logged = []) {
  const record = (level) => (message, fields) => logged.push({ level, message, ...fields });
  return new Bootstrap().use(triple(options)).consumer({ timeout: 20_000, connectTimeout: 20_000 })
    .logger({ debug: record("debug"), info: record("info"), warn: record("warn"), error: record("error") });
}

/** A provider and a consumer of one service, joined by a direct address. */
export async function pair(contract, ref, { protocol, service, reference, provider = app(), consumer = app() } = {}) {
  await provider.protocol({ name: "tri", host: "127.0.0.1", port: 0, ...protocol })
    .service({ interface: contract, ref, ...service }).start();
  const [url] = provider.addresses();
  const stop = () => consumer.stop().then(() => provider.stop());
  const proxy = await new ReferenceConfig({ interface: contract, url, ...reference }).get(consumer)
    .catch((error) => stop().then(() => Promise.reject(error)));
  return { provider, consumer, proxy, url, port: Number(new URL(url).port), [Symbol.asyncDispose]: stop };
}

export async function until(check) {
  const giveUpAt = Date.now() + 20_000;
  while (!await check()) {
    assert.ok(Date.now() < giveUpAt, `Still false: ${check}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function* streamOf(...items) {
  yield* items;
}

/** Resolves, to the reason, when the handler's call is cancelled. */
export function cancelled() {
  const { signal } = RpcContext.current();
  return new Promise((resolve) => {
    if (signal.aborted) resolve(signal.reason);
    signal.addEventListener("abort", () => resolve(signal.reason));
  });
}

/** A bare HTTP/2 client. `send` gives a response's headers and trailers together, and its body. */
export function rawClient(port) {
  const session = connect(`http://127.0.0.1:${port}`).on("error", () => {});
  const open = (path, headers) =>
    session.request({ ":method": "POST", ":path": path, "content-type": "application/grpc", ...headers })
      .on("error", () => {});
  const send = (path, body, headers = {}, { ends = true } = {}) =>
    new Promise((resolve) => {
      const stream = open(path, headers);
      const [fields, chunks] = [{}, []];
      stream.on("response", (got) => Object.assign(fields, got)).on("trailers", (got) => Object.assign(fields, got));
      stream.on("data", (chunk) => chunks.push(chunk));
      for (const event of ["end", "close"]) stream.on(event, () => resolve({ ...fields, body: Buffer.concat(chunks) }));
      if (ends) stream.end(body);
      else stream.write(body);
    });
  const closed = new Promise((resolve) => session.on("close", resolve));
  return { session, open, send, [Symbol.asyncDispose]: () => (session.destroy(), closed) };
}

export const NoFunds = java.object("com.example.NoFundsException", { missing: java.long() });

export const Shop = defineService("com.example.Shop", {
  echo: { args: [z.unknown()], returns: z.unknown() },
  add: { args: [java.int(), java.int()], returns: java.int() },
  addTexts: { javaName: "add", args: [java.string(), java.string()], returns: java.string() },
  addMany: { javaName: "add", args: [java.int()], yields: java.int() },
  pay: { args: [], errors: { NO_FUNDS: { status: 402, data: NoFunds } } },
  note: { args: [z.string()], oneway: true },
  count: { args: [z.number()], yields: z.unknown() },
  sum: { args: [z.number()], receives: z.number(), returns: z.number() },
  chat: { receives: z.unknown(), yields: z.unknown() },
});

export function shop(overrides = {}) {
  return {
    echo: (value) => value,
    add: (a, b) => a + b,
    addTexts: (a, b) => `${a} ${b}`,
    addMany: (a) => streamOf(a, a + a),
    pay() {
      throw Shop.errors.NO_FUNDS({ missing: 5n });
    },
    note() {},
    async *count(to) {
      for (let i = 1; i <= to; i++) yield i;
    },
    sum: async (start, items) => (await collect(items)).reduce((sum, item) => sum + item, start),
    chat: (items) => items,
    ...overrides,
  };
}

const [STRING, INT64, BYTES] = [9, 3, 12];
const method = (name, clientStreaming, serverStreaming) => ({
  name,
  inputType: ".test.Note",
  outputType: ".test.Note",
  clientStreaming,
  serverStreaming,
});

export const REGISTRY = createFileRegistry(create(FileDescriptorSetSchema, {
  file: [{
    name: "test/notes.proto",
    package: "test",
    syntax: "proto3",
    messageType: [{
      name: "Note",
      field: [["text", STRING], ["size", INT64], ["blob", BYTES]]
        .map(([name, type], i) => ({ name, jsonName: name, type, number: i + 1, label: 1 })),
    }],
    service: [{
      name: "Notes",
      method: [method("Echo"), method("Split", false, true), method("Join", true), method("Chat", true, true)],
    }],
  }],
}));

export const NoteSchema = REGISTRY.getMessage("test.Note");
export const Notes = defineProtobufService(REGISTRY.getService("test.Notes"), {
  errors: { TOO_LONG: { status: 422, data: z.object({ limit: z.number() }) } },
});

export function notes(overrides = {}) {
  return {
    echo: (note) => note,
    split: ({ text }) => streamOf(...text.split(" ").map((text) => ({ text }))),
    join: async (items) => ({ text: (await collect(items)).map(({ text }) => text).join(" ") }),
    chat: (items) => items,
    ...overrides,
  };
}
