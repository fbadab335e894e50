import assert from "node:assert/strict";
import { eventually } from "../support/wait.ts";
import { post, provide, rawConnection, Shop, shop } from "./support.ts";

Deno.test("a body is the list of arguments, or the one argument", async () => {
  await using provider = await provide();
  const cases = [
    ["greet", '["Ada"]', '"Hello Ada"'],
    ["greet", '\uFEFF "Ada"', '"Hello Ada"'],
    ["add", "[1, 2]", "3"],
    ["sum", "[[1, 2]]", "3"],
    ["sum", "[1, 2]", "3"],
    ["sum", "[5]", "5"],
    ["sum", "[]", "0"],
    ["sum", '["a", "b"]', '"ab"'],
    ["same", "[[1]]", "[1]"],
    ["same", '{"id": -9223372036854775809, "x": 1e21}', '{"id":-9223372036854775809,"x":1e+21}'],
    ["same", "", "null"],
    ["$echo", '["a"]', '"a"'],
  ];
  for (const [method, body, expected] of cases) {
    const { status, text, headers } = await post(provider.url, method, body);
    assert.deepEqual([status, text, headers.get("content-type")], [200, expected, "application/json"], body);
  }
  const rich = '{"big":5,"at":"2024-01-02T03:04:05.678Z","scores":{"1":9007199254740993},"tags":["a"],"bytes":"AP8="}';
  assert.equal((await post(provider.url, "rich", rich)).text, rich);
  assert.equal((await post(provider.url, "note", '["a"]')).status, 202);
  await eventually(() => provider.seen.notes.length === 1);
});

Deno.test("errors have Triple's body, with the status as text", async () => {
  await using provider = await provide();
  const cases: [string, BodyInit, Record<string, string>, number, string][] = [
    ["fail", "", {}, 500, "application"],
    ["none", "[]", {}, 404, "not_found"],
    ["constructor", "[]", {}, 404, "not_found"],
    ["greet", "[1]", {}, 400, "invalid_argument"],
    ["greet", "[hunter2", {}, 400, "serialization"],
    ["greet", new Uint8Array([34, 255, 34]), {}, 400, "serialization"],
    ["same", '{"\\u005f_proto__": {}}', {}, 400, "serialization"],
    ["same", "[".repeat(100_000), {}, 400, "serialization"],
    ["count", "[]", {}, 400, "invalid_argument"],
    ["greet", '["a"]', { "content-type": "text/plain" }, 415, "invalid_argument"],
    ["greet", '["a"]', { "tri-service-version": "2" }, 404, "not_found"],
    ["hang", "[]", { "tri-service-timeout": "soon" }, 400, "invalid_argument"],
    ["hang", "[]", { "tri-service-timeout": "50" }, 504, "timeout"],
  ];
  for (const [method, body, headers, status, code] of cases) {
    const response = await post(provider.url, method, body, headers);
    const error = JSON.parse(response.text);
    assert.deepEqual([response.status, error.status, error.code], [status, `${status}`, code], response.text);
    assert.doesNotMatch(response.text, /hunter2|\.ts:/);
  }
  const get = await fetch(`${provider.url}/com.example.Shop/context`);
  assert.deepEqual([get.status, (await get.json()).status], [405, "405"]);
});

Deno.test("headers choose the export, and the rest are attachments", async () => {
  await using provider = await provide({}, { version: "1", group: "a" });
  const { text, headers } = await post(provider.url, "context", "{}", {
    "x-tenant": "a",
    "name-bin": "5YyX5Lqs",
    "tri-header-convert": encodeURIComponent('{"x-tenant":"X-Tenant"}'),
    "tri-consumer-appname": "curl",
    authorization: "Bearer secret",
    cookie: "a=b",
  });
  const { attachments, peer } = JSON.parse(text);
  assert.deepEqual([attachments, peer.application], [{ "X-Tenant": "a", name: "北京" }, "curl"]);
  assert.deepEqual([headers.get("x-tenant"), headers.get("name-bin")], ["a", "5YyX5Lqs"]);

  const second = { interface: Shop, version: "2", group: "a", ref: { ...shop().ref, greet: () => "two" } };
  await using both = await provide({}, { version: "1", group: "a" }, (app) => app.service(second));
  assert.equal((await post(both.url, "greet", '"a"')).status, 404);
  assert.equal((await post(both.url, "greet", '"a"', { "tri-service-version": "2" })).text, '"two"');
  assert.equal((await post(both.url, "greet", '"a"', { "rest-service-version": "1" })).text, '"Hello a"');
});

Deno.test("a large body is refused from its header alone, or as soon as it passes the limit", async () => {
  await using provider = await provide({ payload: 1024 });
  const head = "POST /com.example.Shop/greet HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\n";
  const endless = `Transfer-Encoding: chunked\r\n\r\n${`100\r\n${" ".repeat(256)}\r\n`.repeat(5)}`;
  for (const rest of ["Expect: 100-continue\r\nContent-Length: 1025\r\n\r\n", endless]) {
    await using connection = await rawConnection(provider.port);
    await connection.send(head + rest);
    await eventually(() => connection.state.ended);
    assert.match(connection.state.text, /^HTTP\/1\.1 413 [^]*"code":"too_large"/);
  }
});

Deno.test("one-way calls cannot pile up past maxCalls", async () => {
  await using provider = await provide({ maxCalls: 2 }, {}, (app) => app.application({ shutwait: 0 }));
  const fire = async () =>
    (await post(provider.url, "hang", "[]", { "dunnart-version": "1", "dunnart-oneway": "1" })).status;
  assert.deepEqual([await fire(), await fire(), await fire()], [202, 202, 503]);
});

Deno.test("pages of other sites cannot call until their origin is allowed", async () => {
  const origin = "https://app.example.com";
  const preflight = async (url: string) => {
    const headers = { origin, "access-control-request-method": "POST", "access-control-request-headers": "x-a" };
    const response = await fetch(`${url}/com.example.Shop/greet`, { method: "OPTIONS", headers });
    await response.text();
    return [
      response.status,
      ...["origin", "headers"].map((name) => response.headers.get(`access-control-allow-${name}`)),
    ];
  };
  await using closed = await provide();
  assert.deepEqual(await preflight(closed.url), [403, null, null]);
  for (const from of [origin, "null"]) {
    assert.equal((await post(closed.url, "greet", '"a"', { origin: from })).status, 403);
  }
  for (const type of ["text/plain", "text/plain; application/json", "application/x-www-form-urlencoded", ""]) {
    assert.equal((await post(closed.url, "greet", '"a"', { "content-type": type })).status, 415);
  }
  await using rebound = await rawConnection(closed.port);
  await rebound.send(
    "POST /com.example.Shop/greet HTTP/1.1\r\nHost: evil.test\r\nOrigin: http://evil.test\r\n" +
      'Content-Type: application/json\r\nContent-Length: 3\r\n\r\n"a"',
  );
  await eventually(() => assert.match(rebound.state.text, /^HTTP\/1\.1 403/));
  assert.equal(closed.seen.calls, 0);
  assert.equal((await post(closed.url, "greet", '"a"', { origin: closed.url })).status, 200);

  await using open = await provide({ allowedOrigins: [origin] });
  assert.deepEqual(await preflight(open.url), [204, origin, "x-a"]);
  assert.equal((await post(open.url, "fail", "", { origin })).headers.get("access-control-allow-origin"), origin);
  assert.equal((await post(open.url, "greet", '"a"', { origin: `${origin}.evil.test` })).status, 403);
});
