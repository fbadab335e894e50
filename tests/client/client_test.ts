import assert from "node:assert/strict";
import { createClient, isDeclaredError, withOptions } from "@dunnart/rpc/client";
import { platformTransport } from "../../adapters/platform/websocket/platform_transport.ts";
import { parseAddress } from "../../src/ports/address.ts";
import { runJobs } from "../runtimes/programs/client_tour.ts";
import { eventually, freePort } from "../support/wait.ts";
import { TOUR, tourUrls } from "./expected.ts";
import { Shop, startShop } from "./provider.ts";

const credentials = "fresh";

Deno.test("client: calls, streams, errors, uploads, deadlines and closing, from an outline", async () => {
  const port = freePort();
  await using _provider = await startShop(port);
  assert.deepEqual(await runJobs(tourUrls(port)), TOUR);
});

for (const protocol of ["ws", "http"]) {
  const urlOf = (port: number) => `${protocol}://127.0.0.1:${port}/rpc`;

  Deno.test(`client on ${protocol}: it waits for no provider, and finds one that starts or restarts`, async () => {
    const port = freePort();
    const states: string[] = [];
    await using shop = createClient(Shop, { url: urlOf(port), credentials, onConnection: (now) => states.push(now) });
    for (const round of [1, 2]) {
      await assert.rejects(shop.echo(0), { code: "unavailable" });
      await using _provider = await startShop(port);
      assert.equal(await shop.echo(round), round);
    }
    assert.deepEqual(states.slice(0, 4), ["down", "up", "down", "up"]);
  });

  Deno.test(`client on ${protocol}: group, version, token and credentials reach the provider`, async () => {
    const port = freePort();
    const service = { group: "a", version: "2", token: "secret" };
    await using _provider = await startShop(port, service);
    const options = { url: new URL(urlOf(port)), credentials, ...service };
    await using shop = createClient(Shop, options);
    await assert.rejects(
      shop.find("7"),
      (error) => isDeclaredError(error, shop.find) && !isDeclaredError(error, shop.echo),
    );
    const query = `${urlOf(port)}?group=a&version=2&token=secret`;
    for (
      const [change, code] of [[{ token: "x" }, "unauthorized"], [{ credentials: "x" }, "unauthorized"], [{
        group: "b",
      }, "not_found"]]
    ) {
      await using wrong = createClient(Shop, { ...options, ...change });
      await assert.rejects(wrong.echo(1), { code });
    }
    assert.throws(() => createClient(Shop, { url: query }), /reads no settings from its url.*group/);
  });

  Deno.test(`client on ${protocol}: closing a view closes the client, and cancels its handlers`, async () => {
    const port = freePort();
    await using _provider = await startShop(port);
    await using watcher = createClient(Shop, { url: urlOf(port), credentials });
    const view = withOptions(createClient(Shop, { url: urlOf(port), credentials }), { timeout: 0 });
    const held = assert.rejects(view.hold(), { code: "cancelled" });
    await eventually(async () => await watcher.holding() === 1);
    await Promise.all([view.$close(), held]);
    await eventually(async () => await watcher.holding() === 0);
  });
}

Deno.test("the platform's WebSocket sends an address's query, and keeps it out of errors", async () => {
  let asked = "";
  await using gateway = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    asked = new URL(url).search;
    return new Response(null, { status: 403 });
  });
  const address = parseAddress(`ws://127.0.0.1:${gateway.addr.port}/rpc?code=abc`);
  const dial = platformTransport.connect(address, { signal: new AbortController().signal, ssl: {} });
  await assert.rejects(dial, (error) => !error.message.includes("abc"));
  assert.equal(asked, "?code=abc");
});

Deno.test("client: bad arguments are refused at once, with the fix", () => {
  const url = "ws://127.0.0.1:1";
  assert.throws(() => createClient(Shop), /give its url/);
  assert.throws(() => createClient("test.Shop", { url }), /takes a contract/);
  assert.throws(() => createClient({ name: "A", methods: { a: "stream" } }, { url }), /server-stream/);
  assert.throws(() => createClient(Shop, { url: "tcp://127.0.0.1:1" }), /use a Bootstrap/);
  assert.throws(() => createClient(Shop, { url, timout: 1 }), /no option "timout"/);
  assert.throws(() => createClient(Shop, { url, timeout: -1 }), /timeout must be/);
  assert.throws(() => createClient(Shop, { url, credentials: {} }), /string or function/);
});
