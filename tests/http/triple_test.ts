import assert from "node:assert/strict";
import { java } from "../../adapters/java/types/mod.ts";
import { defineService, ReferenceConfig, withOptions } from "../../mod.ts";
import { eventually } from "../support/wait.ts";
import { CLIENTS, consume, foreignServer, rpcError } from "./support.ts";

const NOT_FOUND: [string, number] = ['{"message":"Invoker not found","status":"404"}', 404];

/** Answers as Dubbo 3.3 was seen to, by method. */
function javaServer(replies: Record<string, [BodyInit, number?]>) {
  const requests: { method: string; body: string; headers: Headers }[] = [];
  const server = foreignServer(async (request) => {
    const method = request.url.split("/").at(-1)!;
    const body = await request.text();
    if (method !== "hello") requests.push({ method, body, headers: request.headers });
    const [reply, status] = replies[method] ?? NOT_FOUND;
    return new Response(reply, { status, headers: { "content-type": "application/json", "x-reply": "a" } });
  });
  return { ...server, requests };
}

for (const client of CLIENTS) {
  Deno.test(`${client}: another Triple server gets JSON, with no setting`, async () => {
    await using server = javaServer({
      greet: ['"Hello"'],
      sum: ['"ab"'],
      note: ["null"],
      fail: ['{"message":"boom","status":"500"}', 500],
      pad: ['{"message":"busy","status":"503"}', 503],
      add: ["<html>", 302],
    });
    await using consumer = await consume(server.url, { version: "1.0.0", credentials: "a%b=" }, client);
    let replied;
    const options = { attachments: { Tenant: "a" }, onReplyAttachments: (given: object) => replied = { ...given } };
    assert.equal(await withOptions(consumer.shop, options).greet("Ada"), "Hello");
    const { body, headers } = server.requests[0];
    assert.deepEqual(
      [
        body,
        replied,
        ...["content-type", "tri-service-version", "tenant", "authorization"].map((name) => headers.get(name)),
      ],
      ['"Ada"', { "x-reply": "a" }, "application/json", "1.0.0", "a", "Bearer a%b="],
    );
    if (client === "sockets") assert.equal(headers.get("connection"), "close");
    assert.ok(Number(headers.get("tri-service-timeout")) > 0);
    assert.equal(await consumer.shop.sumText("a", "b"), "ab");
    await consumer.shop.note("a");
    await eventually(() => server.requests.at(-1)!.method === "note");

    const outcome = async (call: Promise<unknown>) => {
      const { code, neverRan } = await rpcError(call);
      return [code, neverRan];
    };
    assert.equal((await rpcError(consumer.shop.fail())).message, "boom");
    assert.deepEqual(await outcome(consumer.shop.fail()), ["application", false]);
    assert.deepEqual(await outcome(consumer.shop.hang()), ["not_found", true]);
    assert.deepEqual(await outcome(consumer.shop.pad(1)), ["unavailable", false]);
    assert.match((await rpcError(consumer.shop.add(1, 2))).message, /redirects are not followed/);
  });

  Deno.test(`${client}: a reply with no end is cut off at the payload limit`, async () => {
    const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(1024).fill(32)) });
    await using server = javaServer({ greet: [endless] });
    await using consumer = await consume(server.url, { payload: 4096 }, client);
    assert.equal((await rpcError(consumer.shop.greet("a"))).code, "too_large");
  });
}

Deno.test("Java's forms of dates, bytes, maps, decimals and overloads, at a tri address", async () => {
  const Order = java.object("a.Order", {
    id: java.long(),
    at: java.date(),
    raw: java.bytes(),
    price: java.bigDecimal(),
    rate: java.double(),
    names: java.map(java.int(), java.string()),
  });
  const Orders = defineService("a.Orders", {
    save: { args: [Order], returns: Order },
    file: { args: [], returns: java.bytes() },
    findByIds: { javaName: "find", args: [java.array(java.long()), java.string()], returns: java.int() },
  });
  await using server = javaServer({
    save: ['{"id":5,"at":"2024-01-02 03:04:05.678","raw":[1,-3],"price":1.10,"rate":2.0,"names":{1:"a"}}'],
    file: [new Uint8Array([1, 253])],
    find: [`{"message":"Ambiguous mapping for '/a.Orders/find'","status":"500"}`, 500],
    "find~[S": ["7"],
  });
  await using consumer = await consume(server.url);
  const url = server.url.replace("http", "tri");
  const orders = await new ReferenceConfig({ interface: Orders, url, timeout: 20_000 }).get(consumer.app);
  const at = new Date(2024, 0, 2, 3, 4, 5, 678);
  const order = { id: 5n, at, raw: new Uint8Array([1, 253]), price: "1.10", rate: 2, names: new Map([[1, "a"]]) };
  assert.deepEqual(await orders.save(order), order);
  assert.equal(server.requests[0].body, `{"id":5,"at":${+at},"raw":[1,-3],"price":"1.10","rate":2,"names":{"1":"a"}}`);
  assert.deepEqual(await orders.file(), order.raw);
  assert.deepEqual([await orders.findByIds([1n], "a"), await orders.findByIds([], "")], [7, 7]);
  assert.deepEqual(server.requests.slice(2).map(({ method }) => method), ["find", "find~[S", "find~[S"]);
});
