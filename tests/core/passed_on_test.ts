// What becomes of an error that a provider's code got from a call of its own, or made with a class of its own.
import assert from "node:assert/strict";
import { z } from "zod";
import { defineService, RpcContext, RpcError, withOptions } from "../../mod.ts";
import { callbackProxy, serviceId } from "../../src/adapter.ts";
import { deferred } from "../../src/util/deferred.ts";
import { aborted, app, failure, pair } from "../support/apps.ts";
import { anyApp, pairOver, ROUTES } from "./routes.ts";

const Front = defineService("test.Front", { ask: { args: [], errors: { TAKEN: { status: 409 } } } }, { strict: true });
const Back = defineService("test.Back", { ask: { args: [z.string().optional()] } });
const filter = (invoke) => ({ name: "filter", side: "provider", invoke });

Deno.test("a strict call that is cancelled during a call of its own is logged as no failure", async () => {
  const [began, ended, logged] = [deferred(), deferred(), []];
  await using back = await pair(Back, { ask: () => (began.resolve(), aborted(RpcContext.current().signal)) });
  const provider = app(logged).filter(filter((call, next) => next(call).finally(ended.resolve)));
  await using front = await pair(Front, { ask: () => back.proxy.ask() }, { provider });
  const abort = new AbortController();
  const asked = failure(withOptions(front.proxy, { signal: abort.signal }).ask(), "cancelled");
  await began.promise;
  abort.abort();
  await Promise.all([asked, ended.promise]);
  await front.proxy.$echo(1);
  assert.deepEqual(logged.filter(({ level }) => level === "error"), []);
});

Deno.test("a callback's error does not pass as one that the method declares", async () => {
  const send = () => Promise.reject(new RpcError("application", "forged", { applicationCode: "TAKEN" }));
  const listener = callbackProxy(Back, serviceId(Back.name), send, { timeout: 0, log: console });
  await using front = await pair(Front, { ask: () => listener.ask() });
  assert.equal((await failure(front.proxy.ask(), "application", /^The call failed/)).status, undefined);
});

Deno.test("strict masks a filter's call through a reference that is not running", async () => {
  const early = app().reference({ interface: Back }).getCache().get(Back);
  const closed = await pair(Back, { ask() {} });
  await closed[Symbol.asyncDispose]();
  for (const proxy of [early, closed.proxy]) {
    await using front = await pair(Front, { ask() {} }, { provider: app().filter(filter(() => proxy.ask())) });
    await failure(front.proxy.ask(), "application", /^The call failed/);
  }
});

Deno.test("a strict hook tells a stranger its own words, and not those of a call that it made", async () => {
  await using back = await pair(Back, { ask: () => Promise.reject(new Error("s3cret")) });
  const check = (own) => own ? Promise.reject(new RpcError("unauthorized", "Log in")) : back.proxy.ask();
  const provider = app().authenticate({ call: ({ args }) => check(args[0]) }, { strict: true });
  await using front = await pair(Back, { ask() {} }, { provider });
  await failure(front.proxy.ask("own"), "unauthorized", /^Log in$/);
  await failure(front.proxy.ask(), "unauthorized", /hook refused the call/);
  const atDoor = app().authenticate({ connection: () => check() }, { strict: true });
  await failure(pair(Back, { ask() {} }, { provider: atDoor }), "unauthorized", /hook refused the connection/);
});

for (const route of ROUTES) {
  Deno.test(`a filter's refusal keeps its code although its class has a status, over ${route}`, async () => {
    class Busy extends RpcError {
      status = 429;
    }
    const provider = anyApp().filter(filter(() => Promise.reject(new Busy("limit_exceeded", "Slow down"))));
    await using both = await pairOver(route, Back, { ask() {} }, { provider });
    assert.equal((await failure(both.proxy.ask(), "limit_exceeded", /Slow down/)).status, undefined);
  });
}
