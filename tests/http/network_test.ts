import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ClockEstimate } from "../../adapters/transport/http/clock.ts";
import { httpProtocol } from "../../adapters/transport/http/protocol.ts";
import { Waiters } from "../../adapters/transport/http/waiters.ts";
import { withOptions } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { Call } from "../../src/invoker/call.ts";
import { parseAddress } from "../../src/ports/address.ts";
import { RpcError } from "../../src/service/error.ts";
import { serviceId, untypedMethod } from "../../src/service/method.ts";
import { holds } from "../support/property.ts";
import { eventually, sleep } from "../support/wait.ts";
import { startRelay } from "./relay.ts";
import { CLIENTS, consume, foreignServer, post, provide, rawConnection, rpcError, silent } from "./support.ts";

const stateOf = ({ app }) => [...hostOf(app).references][0].endpoints[0].connection;
const OURS = { "dunnart-version": "1" };

function channelTo(url: string, client = CLIENTS[0], connectTimeout = 20_000) {
  const limits = { payload: 1024, maxDepth: 8, heartbeat: 60_000, connectTimeout };
  return httpProtocol(client).channel(parseAddress(url), {
    ...limits,
    application: "a",
    ssl: {},
    log: silent,
    changed() {},
  });
}

for (const client of CLIENTS) {
  Deno.test(`${client}: a cut-off provider is set aside, runs nothing stale when it heals, and serves again`, async () => {
    await using provider = await provide();
    await using steady = await provide();
    await using relay = await startRelay(provider.port);
    await using consumer = await consume(
      `${relay.url};${steady.url}`,
      { loadbalance: "roundrobin", retries: 0 },
      client,
    );
    await eventually(async () => (await consumer.shop.greet("a"), provider.seen.calls > 0));
    relay.hold();
    const hasty = withOptions(consumer.shop, { timeout: 100 });
    await Promise.allSettled([hasty.note("stale"), hasty.note("stale"), hasty.greet("stale"), hasty.greet("stale")]);
    await eventually(() => stateOf(consumer) === "down");
    for (let i = 0; i < 4; i++) await consumer.shop.greet("a");
    relay.release();
    await eventually(async () => (await consumer.shop.greet("a"), stateOf(consumer) === "up"));
    await eventually(async () => (await consumer.shop.note("b"), provider.seen.notes.length > 0));
    assert.ok(![...provider.seen.notes, ...provider.seen.greeted].includes("stale"));
  });

  Deno.test(`${client}: a probe is answered without a call, and fails when the provider is silent`, async () => {
    await using provider = await provide();
    await using relay = await startRelay(provider.port);
    const channel = channelTo(relay.url, client, 300);
    await eventually(() => channel.probe!());
    await eventually(() => channel.probe!());
    relay.hold();
    assert.ok((await rpcError(channel.probe!())).neverRan);
    relay.release();
    await eventually(() => channel.probe!());
    await channel.close();
  });

  Deno.test(`${client}: however abort, deadline, dial, reset and close interleave, every promise settles`, async () => {
    await using provider = await provide();
    const service = serviceId("com.example.Shop");
    const steps = [
      "greet",
      "hang",
      "abort",
      "expire",
      "probe",
      "connect",
      "hold",
      "release",
      "reset",
      "drain",
      "close",
    ];
    const script = fc.array(fc.tuple(fc.constantFrom(...steps, "greet", "hang"), fc.nat(3)), {
      maxLength: 10,
      size: "max",
    });
    await holds(
      fc.asyncProperty(script, async (script) => {
        await using relay = await startRelay(provider.port);
        const channel = channelTo(relay.url, client, 50);
        const invoke = channel.refer({ service, address: parseAddress(relay.url), parameters: {} });
        const calls: Call[] = [];
        const outcomes: Promise<unknown>[] = [];
        const start = (name: string) => {
          calls.push(new Call(service, untypedMethod(name), name === "greet" ? ["a"] : []));
          return invoke(calls.at(-1)!);
        };
        const actions = {
          ...relay,
          greet: () => start("greet"),
          hang: () => start("hang"),
          abort: () => calls.at(-1)?.cancel(new RpcError("cancelled", "")),
          expire: () => calls[0]?.expire(),
          probe: () => channel.probe!(),
          connect: () => channel.connect(),
          drain: () => channel.drain(),
          close: () => channel.close(),
        };
        for (const [step, turns] of script) {
          outcomes.push(Promise.resolve(actions[step]()).then(() => undefined, (error) => error));
          for (let i = 0; i < turns; i++) await sleep(0);
        }
        // A Worker's channel cannot reach the calls of other requests.
        if (client === "worker") calls.forEach((call) => call.expire());
        await channel.close();
        for (const error of await Promise.all(outcomes)) assert.ok(!error || error instanceof RpcError, error);
      }),
      25,
    );
  });
}

Deno.test("when all pooled connections go silent, one call is lost and new connections take over", async () => {
  await using provider = await provide();
  await using relay = await startRelay(provider.port);
  await using consumer = await consume(relay.url, { retries: 0 });
  await eventually(async () => {
    await Promise.all(Array.from({ length: 8 }, () => consumer.shop.greet("a")));
    return relay.connections >= 6;
  });
  const { connections } = relay;
  relay.hold(false);
  assert.equal((await rpcError(withOptions(consumer.shop, { timeout: 100 }).greet("a"))).code, "timeout");
  await eventually(() => relay.connections > connections);
  await Promise.all(Array.from({ length: 8 }, () => consumer.shop.greet("a")));
});

Deno.test("a provider that is only busy loses no call, whether sent, waiting or made meanwhile", async () => {
  await using provider = await provide();
  await using relay = await startRelay(provider.port);
  await using consumer = await consume(relay.url, { retries: 0 });
  relay.hold();
  const calls = [consumer.shop.greet("a"), consumer.shop.greet("b")];
  await eventually(() => stateOf(consumer) === "down");
  calls.push(consumer.shop.greet("c"));
  relay.release();
  assert.deepEqual(await Promise.all(calls), ["Hello a", "Hello b", "Hello c"]);
  assert.equal(provider.seen.calls, 3);
});

Deno.test("requests that have waited long for a connection go last, and are refused only when overtaken", () => {
  const waiters = new Waiters();
  const refused: number[] = [];
  const add = (percentSpent: number) => {
    const since = performance.now() - percentSpent * 1e5;
    waiters.add({
      percentSpent,
      since,
      expiresAt: since + 1e7,
      fail: ({ neverRan }) => neverRan && refused.push(percentSpent),
    });
  };
  [90, 80, 60].forEach(add);
  assert.deepEqual([waiters.shift().percentSpent, refused], [90, []]);
  [10, 0].forEach(add);
  assert.deepEqual(Array.from({ length: 3 }, () => waiters.shift().percentSpent), [10, 0, 60]);
  assert.deepEqual([refused, waiters.size], [[80], 0]);
});

Deno.test("the time that a request spent on its way counts against its deadline", async () => {
  await using provider = await provide();
  const [id, time] = (await post(provider.url, "greet", '["a"]', OURS)).headers.get("dunnart-clock")!.split(" ");
  await eventually(() => performance.now() > Number(time) + 20);
  const sent = (clock: string, timeout: number) => ({
    ...OURS,
    "dunnart-clock": clock,
    "tri-service-timeout": `${timeout}`,
  });
  for (const oneway of [{}, { "dunnart-oneway": "1" }]) {
    const { text } = await post(provider.url, "greet", '["a"]', { ...sent(`${id} ${time}`, 15), ...oneway });
    assert.match(text, /"code":"timeout".*"neverRan":true/);
  }
  assert.equal(provider.seen.calls, 1);
  const deadlineBy = async (clock: string) =>
    JSON.parse((await post(provider.url, "context", "[]", sent(clock, 600_000))).text).deadline - Date.now();
  assert.ok(await deadlineBy(`${id} 0`) <= 600_000 - Number(time));
  // Another process's clock, and a header that cannot be read, are ignored.
  for (const clock of ["other 0", "?"]) assert.ok(await deadlineBy(clock) > 600_000 - Number(time));
});

Deno.test("a consumer's estimate of the provider's clock follows a jump either way, and ignores a slow reply", () => {
  const clock = new ClockEstimate();
  const readingAt = (time: number) => new Map(clock.headersFor(Infinity, time)).get("dunnart-clock");
  assert.equal(readingAt(0), undefined);
  clock.observe("a 5001", 0, 2);
  clock.observe("a 5011", 10, 900);
  assert.equal(readingAt(1000), "a 5999");
  clock.observe("a 96001", 1000, 1002);
  assert.deepEqual([readingAt(2000), clock.corrections], ["a 96999", 1]);
  clock.observe("a 7001", 2000, 2002);
  assert.equal(readingAt(3000), "a 8001");
});

Deno.test("a call that only seemed late, because this process was suspended, is sent again", async () => {
  let suspendedFor = 0;
  await using server = foreignServer(({ headers }) => {
    const time = Math.ceil(performance.now()) + suspendedFor;
    const age = time - Number(headers.get("dunnart-clock")?.split(" ")[1] ?? time);
    const init = { headers: { ...OURS, "content-type": "application/json", "dunnart-clock": `a ${time}` } };
    const late = '{"code":"timeout","message":"late","neverRan":true}';
    return age > 20_000 ? new Response(late, { ...init, status: 504 }) : new Response('"ran"', init);
  });
  await using consumer = await consume(server.url, { retries: 0 }, "browser");
  suspendedFor = 3_600_000;
  assert.equal(await consumer.shop.greet("a"), "ran");
});

Deno.test("a refusal for another reason is not sent again, though its reply corrects the clock", async () => {
  let [suspendedFor, asked] = [0, 0];
  await using server = foreignServer(({ url }) => {
    const time = Math.ceil(performance.now()) + suspendedFor;
    const init = { headers: { ...OURS, "content-type": "application/json", "dunnart-clock": `a ${time}` } };
    if (!url.endsWith("/greet")) return new Response("null", init);
    asked++;
    return new Response('{"code":"limit_exceeded","message":"full","neverRan":true}', { ...init, status: 429 });
  });
  await using consumer = await consume(server.url, { retries: 0 }, "browser");
  suspendedFor = 3_600_000;
  await assert.rejects(consumer.shop.greet("a"), { code: "limit_exceeded" });
  assert.equal(asked, 1);
});

Deno.test("unread replies count towards memoryLimit, which still leaves room for small calls", async () => {
  const size = 24 * 2 ** 20;
  await using provider = await provide(
    { payload: 2 * size },
    {},
    (app) => app.application({ memoryLimit: 1.1 * size | 0 }),
  );
  const idler = await Deno.connect({ hostname: "127.0.0.1", port: provider.port });
  const head = "POST /com.example.Shop/pad HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 8";
  await idler.write(new TextEncoder().encode(`${head}\r\n\r\n${size}`));
  await idler.read(new Uint8Array(1));
  const large = JSON.stringify("x".repeat(20_000));
  assert.match((await post(provider.url, "greet", large)).text, /memoryLimit.*"neverRan":true/);
  assert.match((await post(provider.url, "pad", "20000")).text, /limit_exceeded.*memoryLimit/);
  assert.equal((await post(provider.url, "greet", '"a"')).status, 200);
  idler.close();
  await eventually(async () => (await post(provider.url, "greet", large)).status === 200);
});

Deno.test("a script's call is answered after a half-close, and hop-by-hop headers are no attachments", async () => {
  await using provider = await provide();
  await using connection = await rawConnection(provider.port);
  await connection.send(
    "POST http://backend.1/com.example.Shop/context HTTP/1.1\r\nHost: backend.1\r\nContent-Type: application/json\r\n" +
      "Connection: Upgrade, X-Hop\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\nX-Hop: 1\r\nX-End: 2\r\n\r\n\r\n",
  );
  await connection.closeWrite();
  await eventually(() => connection.state.ended);
  assert.match(connection.state.text, /^HTTP\/1\.1 200 [^]*\{"attachments":\{"x-end":"2"\}/);
});

Deno.test("the failure of a one-way call to Java is logged", async () => {
  await using server = foreignServer(() => new Response('{"status":"500","message":"Sold out"}', { status: 500 }));
  const warnings: string[] = [];
  const logger = { ...silent, warn: (message: string, { error }) => warnings.push(`${message}: ${error.message}`) };
  await using consumer = await consume(server.url, {}, "sockets", (app) => app.logger(logger));
  await consumer.shop.note("a");
  await eventually(() => assert.deepEqual(warnings, ["A one-way call failed: Sold out"]));
});

Deno.test("a call with no timeout outlasts many heartbeats, but fails once its own connection goes silent", async () => {
  await using provider = await provide();
  await using relay = await startRelay(provider.port);
  await using consumer = await consume(relay.url, { retries: 0, timeout: 0, heartbeat: 100 });
  let ended = false;
  const hanging = rpcError(consumer.shop.hang()).finally(() => ended = true);
  await eventually(() => provider.seen.hanging === 1);
  const began = performance.now();
  await eventually(() => performance.now() - began > 1000);
  assert.equal(ended, false);
  relay.hold(false);
  const { code, message, neverRan } = await hanging;
  assert.deepEqual([code, neverRan], ["unavailable", false]);
  assert.match(message, /missed its heartbeats/);
  await eventually(() => consumer.shop.greet("a"));
});

Deno.test("pulses go only to a next hop that asks for them", async () => {
  await using provider = await provide();
  for (const [header, status] of [["dunnart-pulse", 102], ["keep-alive", 200]]) {
    await using connection = await rawConnection(provider.port);
    await connection.send(
      "POST /com.example.Shop/greet HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 3\r\n" +
        `Connection: ${header}\r\nDunnart-Pulse: 1000\r\n\r\n"a"`,
    );
    await eventually(() => connection.state.text.endsWith('"Hello a"'));
    assert.ok(connection.state.text.startsWith(`HTTP/1.1 ${status}`));
  }
});

Deno.test("replies that wait for slow readers are not overwritten by later ones", async () => {
  await using provider = await provide();
  const textOf = (client: number) => JSON.stringify(`${client}汉`.repeat(25_000));
  const REPLIES = 40;
  const clients = await Promise.all(Array.from({ length: 10 }, async (_, client) => {
    const connection = await Deno.connect({ hostname: "127.0.0.1", port: provider.port });
    const body = textOf(client);
    const request = (header: string) =>
      `POST /com.example.Shop/same HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\n${header}` +
      `Content-Length: ${new TextEncoder().encode(body).length}\r\n\r\n${body}`;
    const requests = new Blob([request("").repeat(REPLIES - 1), request("Connection: close\r\n")]);
    return { connection, sending: requests.stream().pipeTo(connection.writable, { preventClose: true }) };
  }));
  for (const [client, { connection, sending }] of clients.entries()) {
    const text = await new Response(connection.readable).text();
    await sending;
    assert.equal(text.split(`\r\n\r\n${textOf(client)}`).length - 1, REPLIES);
  }
});
