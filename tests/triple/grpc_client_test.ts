import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http2";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { GrpcClient } from "../../adapters/platform/grpc/client.ts";
import { percentDecode, percentEncode } from "../../adapters/platform/grpc/headers.ts";
import { contentOf, frameOf, MessageSplitter } from "../../adapters/platform/grpc/messages.ts";

const SEEDED = { seed: 14, numRuns: 200 };

Deno.test("messages come out whole however their bytes are cut", () => {
  const property = fc.property(
    fc.array(fc.uint8Array({ maxLength: 40 })),
    fc.integer({ min: 1, max: 60 }),
    (sent, cut) => {
      const bytes = Uint8Array.from(sent.flatMap((message) => [...frameOf(message)]));
      const got = [];
      const splitter = new MessageSplitter(40, (message) => got.push(message.bytes));
      for (let at = 0; at < bytes.length; at += cut) splitter.push(bytes.subarray(at, at + cut));
      assert.deepEqual(got, sent);
      assert.equal(splitter.isMidMessage, false);
    },
  );
  fc.assert(property, SEEDED);
});

Deno.test("a message over the limit is refused at its prefix, and inflating stops at the limit", () => {
  assert.throws(() => new MessageSplitter(100, assert.fail).push(Uint8Array.of(0, 255, 0, 0, 0)), {
    code: "too_large",
  });
  const message = { bytes: gzipSync(new Uint8Array(1e6)), compressed: true };
  assert.throws(() => contentOf(message, "gzip", 1000), { code: "too_large" });
  assert.equal(contentOf(message, "gzip", 1e6).length, 1e6);
});

Deno.test("any text survives a header", () => {
  const property = fc.property(fc.string({ unit: "binary" }), (text) => {
    assert.match(percentEncode(text), /^([!-~]([ -~]*[!-~])?)?$/);
    assert.equal(percentDecode(percentEncode(text)), text);
  });
  fc.assert(property, SEEDED);
});

Deno.test("the plain client calls, streams and reports statuses on one connection", async () => {
  const server = createServer().on("stream", (stream, headers) => {
    const head = { ":status": 200, "content-type": "application/grpc" };
    stream.on("error", () => {});
    if (headers[":path"] === "/S/missing") {
      return stream.respond({ ...head, "grpc-status": "5", "grpc-message": "no%20such" }, { endStream: true });
    }
    stream.respond(head, { waitForTrailers: true });
    stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": "0" })).pipe(stream);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = { protocol: "grpc", host: "127.0.0.1", port: server.address().port, path: "", tls: false };
  const options = { signal: new AbortController().signal, ssl: {}, payload: 1e6, heartbeat: 60_000 };
  const client = await GrpcClient.connect(address, options);

  assert.equal((await client.unary("/S/echo", new Uint8Array(500_000))).length, 500_000);
  await assert.rejects(client.unary("/S/missing", new Uint8Array()), { message: "NOT_FOUND: no such" });
  const [echoed, closed] = [Promise.withResolvers(), Promise.withResolvers()];
  client.open("/S/echo", { message: echoed.resolve, closed: closed.resolve }).send(Uint8Array.of(7));
  assert.deepEqual(await echoed.promise, Uint8Array.of(7));

  await client.close();
  assert.equal((await closed.promise).code, "unavailable");
  await assert.rejects(client.unary("/S/echo", new Uint8Array()), { code: "unavailable", neverRan: true });
  await new Promise((done) => server.close(done));
});
