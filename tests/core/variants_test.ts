import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { defineService, RpcContext, RpcError, withOptions } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { deferred } from "../../src/util/deferred.ts";
import { aborted, app, failure, pair, serve } from "../support/apps.ts";

const Echo = defineService("Echo", { say: {}, hang: {}, count: { stream: true } });

function echo(began = deferred(), ended = deferred()) {
  return {
    say(text) {
      const { attachments, replyAttachments, peer } = RpcContext.current();
      replyAttachments.heard = text;
      return [text, attachments.tenant, peer.protocol];
    },
    async hang() {
      const { signal } = RpcContext.current();
      began.resolve();
      await aborted(signal);
      ended.resolve(signal.reason.code);
    },
    async *count(text) {
      yield text;
      RpcContext.current().replyAttachments.heard = text;
    },
  };
}

const withFilter = (side, invoke, ref = echo(), more = {}) =>
  pair(Echo, ref, { [side]: app().filter({ name: "change", invoke }), ...more });

for (const side of ["consumer", "provider"]) {
  Deno.test(`a ${side}'s filter can pass on a copy with other arguments`, async () => {
    const after = [];
    const shout = (call, next) => next({ ...call, args: [`${call.args[0]}!`] }).finally(() => after.push(call.args[0]));
    await using both = await withFilter(side, shout, echo(), { reference: { actives: 1 } });
    const heard = [];
    const view = withOptions(both.proxy, { attachments: { tenant: "a" }, onReplyAttachments: (it) => heard.push(it) });
    for (const text of ["x", "y"]) {
      assert.deepEqual(await view.say(text), [`${text}!`, "a", "tcp"]);
      assert.deepEqual(await Array.fromAsync(view.count(text)), [`${text}!`]);
    }
    assert.deepEqual(heard.map((it) => it.heard), ["x!", "x!", "y!", "y!"]);
    assert.deepEqual(after, ["x", "x", "y", "y"]);
    assert.deepEqual([...hostOf(both.consumer).references][0].endpoints.map(({ active }) => active), [0]);
  });

  Deno.test(`a ${side}'s copies run side by side, each with its own arguments and attachments`, async () => {
    const twice = (call, next) =>
      Promise.all(["a", "b"].map((it) => next({ ...call, args: [it], attachments: { tenant: it } })));
    await using both = await withFilter(side, twice);
    assert.deepEqual(await both.proxy.say("x"), [["a", "a", "tcp"], ["b", "b", "tcp"]]);
  });

  Deno.test(`a ${side}'s copy is cancelled with its call, by its own signal, or at its own deadline`, async () => {
    for (const how of ["caller", "signal", "deadline"]) {
      const [began, ended, stop] = [deferred(), deferred(), new AbortController()];
      const changes = () => ({ caller: {}, signal: { signal: stop.signal }, deadline: { deadline: Date.now() + 50 } });
      await using both = await withFilter(
        side,
        (call, next) => next({ ...call, ...changes()[how] }),
        echo(began, ended),
      );
      const result = withOptions(both.proxy, how === "caller" ? { signal: stop.signal } : {}).hang();
      const failed = failure(result, how === "deadline" ? "timeout" : "cancelled");
      if (how !== "deadline") {
        await began.promise;
        stop.abort();
        assert.equal(await ended.promise, "cancelled");
      }
      await failed;
    }
  });
}

Deno.test("once a copy's handler has run, no error says that the call never ran", async () => {
  const late = (call, next) =>
    next({ ...call }).then(() => Promise.reject(new RpcError("limit_exceeded", "no", { neverRan: true })));
  await using both = await withFilter("provider", late);
  assert.equal((await failure(both.proxy.say("x"), "limit_exceeded")).neverRan, false);
});

Deno.test("what is no call, or a call to another method, cannot be passed on", async () => {
  const wrong = {
    made: ({ args }) => ({ args }),
    other: (call) => ({ ...call, method: Echo.methods.get("hang") }),
  };
  await using both = await withFilter("consumer", (call, next) => next(wrong[call.args[0]](call)));
  await assert.rejects(both.proxy.say("made"), /next\(\{ \.\.\.call, args \}\)/);
  await assert.rejects(both.proxy.say("other"), /another service or method/);
});

Deno.test("a detached call has its parent's attachments, and neither its deadline nor its cancellation", async () => {
  const Mail = defineService("Mail", { send: {} });
  const [sending, release, sent] = [deferred(), deferred(), deferred()];
  await using mail = await pair(Mail, {
    async send() {
      const { deadline, attachments, signal } = RpcContext.current();
      sending.resolve();
      await release.promise;
      return [deadline, attachments.tenant, signal.aborted];
    },
  }, { reference: { timeout: 0 } });
  const ended = deferred();
  const ref = echo(deferred(), ended);
  const hang = () => {
    sent.resolve(withOptions(withOptions(mail.proxy, { detached: true }), {}).send());
    return ref.hang();
  };
  await using both = await pair(Echo, { ...ref, hang });
  const stop = new AbortController();
  const failed = failure(
    withOptions(both.proxy, { signal: stop.signal, attachments: { tenant: "a" } }).hang(),
    "cancelled",
  );
  await sending.promise;
  stop.abort();
  await Promise.all([failed, ended.promise]);
  release.resolve();
  assert.deepEqual(await sent.promise, [undefined, "a", false]);
});

Deno.test("calls on one signal share one listener, which goes with the last of them", async () => {
  await using both = await pair(Echo, echo());
  const stop = new AbortController();
  const view = () => withOptions(both.proxy, { signal: stop.signal });
  const listeners = () => getEventListeners(stop.signal, "abort").length;
  await view().say("x");
  assert.equal(listeners(), 0);
  const calls = Array.from({ length: 20 }, () => failure(view().hang(), "cancelled"));
  assert.equal(listeners(), 1);
  stop.abort();
  await Promise.all(calls);
  assert.equal(listeners(), 0);
});

Deno.test("a user's cluster strategy can send a copy to an endpoint", async () => {
  const shout = (context) => (call) => context.select(call).invoke({ ...call, args: ["hey"] });
  await using both = await pair(Echo, echo(), {
    consumer: app().use({ clusters: { shout } }),
    reference: { cluster: "shout", actives: 1 },
  });
  for (let i = 0; i < 2; i++) assert.equal((await both.proxy.say("x"))[0], "hey");
  assert.equal([...hostOf(both.consumer).references][0].endpoints[0].active, 0);
});

Deno.test("a handler that declines one copy does not speak for another that ran", async () => {
  const second = deferred();
  const say = async (text) => {
    if (text === "second") return second.resolve();
    await second.promise;
    RpcContext.current().decline();
  };
  const twice = (call, next) => Promise.all(["first", "second"].map((it) => next({ ...call, args: [it] })));
  await using both = await withFilter("provider", twice, { ...echo(), say }, { reference: { retries: 0 } });
  await assert.rejects(both.proxy.say("x"), { message: /declined/, neverRan: false });
});

Deno.test("a copy that is made while an attempt is under way does not take that provider's token to another", async () => {
  const Seen = defineService("Seen", { token: {} });
  const ref = { token: () => RpcContext.current().attachments.token ?? "none" };
  await using guarded = await serve(Seen, ref, { service: { token: "s3cret" } });
  await using open = await serve(Seen, ref);
  const both = (context) => (call) => {
    const [first, second] = context.list(call);
    return Promise.all([first.invoke(call), second.invoke({ ...call, args: [] })]);
  };
  const url = `${guarded.addresses()[0]}?token=s3cret;${open.addresses()[0]}`;
  await using consumer = await app().use({ clusters: { both } })
    .reference({ interface: Seen, url, cluster: "both", lazy: true }).start();
  assert.deepEqual(await consumer.getCache().get(Seen).token(), ["none", "none"]);
});
