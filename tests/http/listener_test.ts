import assert from "node:assert/strict";
import type { HttpListenOptions } from "../../adapters/platform/http/connection.ts";
import type { WebHandler } from "../../adapters/platform/http/web_handler.ts";
import { listenHttp } from "../../adapters/platform/http/listener.ts";
import { eventually } from "../support/wait.ts";
import { rawConnection, silent } from "./support.ts";

const echo: WebHandler = async (request) => new Response(`<${request.method} ${await request.text()}>`);

async function listen(handle = echo, options: Partial<HttpListenOptions> = {}) {
  const defaults = { host: "127.0.0.1", port: 0, path: "", allowedOrigins: [], handshakeTimeout: 60_000, accepts: 100 };
  const listener = (await listenHttp({ ...defaults, log: silent, ...options }, handle))!;
  return { ...listener, [Symbol.asyncDispose]: listener.close };
}

/** All that the server says to these bytes, until it closes the connection. */
async function exchange(port: number, text: string): Promise<string> {
  await using connection = await rawConnection(port);
  await connection.send(text);
  await eventually(() => connection.state.ended);
  return connection.state.text;
}

const GET = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";
const POST = "POST / HTTP/1.1\r\nHost: a\r\n";

Deno.test("requests sent ahead are answered in order, and HEAD has no body", async () => {
  await using listener = await listen();
  const chunked = `${POST}Transfer-Encoding: chunked\r\n\r\n1;x=y\r\nb\r\n1\r\nc\r\n0\r\nA: b\r\n\r\n`;
  const requests = `${POST}Content-Length: 1\r\n\r\na${GET.replace("GET", "HEAD")}${chunked}GET / HTTP/1.0\r\n\r\n`;
  assert.deepEqual((await exchange(listener.port, requests)).match(/<.*?>/g), ["<POST a>", "<POST bc>", "<GET >"]);
});

Deno.test("a client that waits to be asked for its body is asked", async () => {
  await using listener = await listen();
  await using connection = await rawConnection(listener.port);
  await connection.send(`${POST}Expect: 100-continue\r\nContent-Length: 1\r\n\r\n`);
  await eventually(() => connection.state.text === "HTTP/1.1 100 Continue\r\n\r\n");
  await connection.send("a");
  await eventually(() => connection.state.text.endsWith("<POST a>"));
});

Deno.test("whatever a proxy might read another way is refused", async () => {
  let served = 0;
  await using listener = await listen(async (request) => new Response(await request.text() + served++));
  const cases: [string, number][] = [
    [`${POST}Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n`, 400],
    [`${POST}Content-Length: 1\r\nContent-Length: 1\r\n\r\na`, 400],
    [`${POST}Content-Length: +1\r\n\r\na`, 400],
    [`${POST}Content-Length : 1\r\n\r\na`, 400],
    [`${POST}Transfer-Encoding: gzip, chunked\r\n\r\n`, 501],
    [`${POST}Transfer-Encoding: chunked\r\n\r\n1\r\nab\r\n`, 400],
    [`${POST}Transfer-Encoding: chunked\r\n\r\n-1\r\n`, 400],
    [`${POST}A: b\r\n c\r\n\r\n`, 400],
    [`${POST}A: b\n\r\n`, 400],
    [`${POST}Host: b\r\n\r\n`, 400],
    ["GET / HTTP/1.1\r\n\r\n", 400],
    ["GET / HTTP/1.1\r\nHost: a:b:c\r\n\r\n", 400],
    ["\x16\x03\x01", 400],
    ["PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 505],
    [`${POST}A: ${"b".repeat(40_000)}`, 431],
  ];
  for (const [text, status] of cases) {
    assert.match(await exchange(listener.port, text), RegExp(`^HTTP/1.1 ${status}`), text);
  }
  assert.equal(served, 0);
});

Deno.test("a silent or stalled client is dropped after handshakeTimeout", async () => {
  await using listener = await listen(echo, { handshakeTimeout: 100 });
  for (const text of ["", "POST / HT", `${GET}GE`, `${POST}Content-Length: 2\r\n\r\na`]) {
    assert.match(await exchange(listener.port, text), /HTTP\/1\.1 408/);
  }
});

Deno.test("connections over accepts are told so, until one has closed", async () => {
  await using listener = await listen(echo, { accepts: 1 });
  {
    await using first = await rawConnection(listener.port);
    await first.send(GET);
    await eventually(() => first.state.text !== "");
    assert.match(await exchange(listener.port, GET), /^HTTP\/1\.1 503[^]*raise its accepts/);
  }
  await eventually(async () =>
    assert.match(await exchange(listener.port, "GET / HTTP/1.0\r\n\r\n"), /^HTTP\/1\.1 200/)
  );
});

Deno.test("the signal fires when the client goes, and not after a reply", async () => {
  const signals: AbortSignal[] = [];
  await using listener = await listen(({ signal }) =>
    signals.push(signal) === 1 ? new Response() : new Promise(() => {})
  );
  {
    await using connection = await rawConnection(listener.port);
    await connection.send(GET + GET);
    await eventually(() => signals.length === 2);
  }
  await eventually(() => signals[1].aborted);
  assert.equal(signals[0].aborted, false);
});

Deno.test("a handler that throws costs only its own connection", async () => {
  await using listener = await listen(() => Promise.reject(new Error("hunter2")));
  for (let i = 0; i < 2; i++) assert.match(await exchange(listener.port, GET), /^HTTP\/1\.1 500(?![^]*hunter2)/);
});

Deno.test("draining finishes the request in hand, and tells an idle client that nothing more ran", async () => {
  const reply = Promise.withResolvers<Response>();
  let requests = 0;
  await using listener = await listen(() => requests++ === 0 ? new Response() : reply.promise);
  let drained;
  {
    await using idle = await rawConnection(listener.port);
    await idle.send(GET);
    await eventually(() => requests === 1);
    const busy = exchange(listener.port, GET);
    await eventually(() => requests === 2);
    drained = listener.drain();
    await eventually(() => idle.state.ended);
    assert.match(idle.state.text, /408[^]*"neverRan":true/);
    await eventually(() => assert.rejects(exchange(listener.port, "")));
    reply.resolve(new Response("late"));
    assert.match(await busy, /connection: close\r\n\r\nlate$/);
  }
  await drained;
});

Deno.test("draining still serves a client that was about to open another connection", async () => {
  await using listener = await listen();
  await using first = await rawConnection(listener.port);
  await first.send(GET);
  await eventually(() => first.state.text !== "");
  listener.drain();
  assert.match(await exchange(listener.port, GET), /^HTTP\/1\.1 (200[^]*connection: close|408[^]*"neverRan":true)/);
});
