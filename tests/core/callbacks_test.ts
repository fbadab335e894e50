/** Deno fails a test in which a promise rejects unhandled, so each of these also asserts that none does. */
import assert from "node:assert/strict";
import { defineService, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { eventually } from "../support/wait.ts";

const Work = defineService("Work", { fail: {}, count: { stream: true }, first: { stream: "client" } });
const ref = {
  fail() {
    throw {
      get message() {
        throw new Error("not even this");
      },
    };
  },
  async *count() {
    RpcContext.current().replyAttachments.total = "1";
    yield 1;
  },
  first: async (items) => (await items[Symbol.asyncIterator]().next()).value,
};
const throws = () => {
  throw new Error("a bug");
};
const FAULTY = [throws, () => Promise.reject(new Error("a bug"))];

Deno.test("a listener that throws or rejects is logged, and the others still hear", async () => {
  const [logged, heard] = [[], []];
  const bootstrap = app(logged);
  for (const listener of [...FAULTY, ({ state }) => heard.push(state)]) bootstrap.on("state", listener);
  await (await bootstrap.start()).stop();
  await eventually(() => logged.filter(({ message }) => message === "An event listener threw").length === 8);
  assert.deepEqual(heard, ["starting", "started", "stopping", "stopped"]);
});

Deno.test("a logger that throws or rejects costs no call, and is reported once", async () => {
  const { error, warn } = console;
  try {
    for (const faulty of FAULTY) {
      const lines = [];
      console.error = console.warn = (_format, line) => lines.push(line);
      const logger = { debug: faulty, info: faulty, warn: faulty, error: faulty };
      await using both = await pair(Work, ref, { provider: app().logger(logger) });
      for (let i = 0; i < 2; i++) await failure(both.proxy.fail(), "application", /.*/);
      assert.equal(lines.filter((line) => line.includes("The logger threw")).length, 1);
    }
  } finally {
    Object.assign(console, { error, warn });
  }
});

Deno.test("a faulty onReplyAttachments fails no stream, and is logged", async () => {
  const logged = [];
  await using both = await pair(Work, ref, { consumer: app(logged) });
  for (const onReplyAttachments of FAULTY) {
    assert.deepEqual(await Array.fromAsync(withOptions(both.proxy, { onReplyAttachments }).count()), [1]);
  }
  await eventually(() => logged.filter(({ message }) => message === "onReplyAttachments threw").length === 2);
});

Deno.test("an iterator whose return() throws, rejects or gives no promise costs no call", async () => {
  for (const close of [...FAULTY, () => ({ done: true })]) {
    const items = { [Symbol.asyncIterator]: () => ({ next: () => Promise.resolve({ value: 7 }), return: close }) };
    const wrap = { name: "wrap", invoke: (call, next) => next(Object.assign(call, { input: call.input && items })) };
    const replace = { name: "replace", invoke: (call, next) => call.input ? next(call) : items };
    const on = app().filter({ ...wrap, side: "consumer" }).filter({ ...replace, side: "consumer" });
    await using local = await serve(Work, ref, { on });
    const work = await new ReferenceConfig({ interface: Work }).get(local);
    assert.equal(await work.first(items), 7);
    const stream = work.count();
    assert.equal((await stream.next()).value, 7);
    assert.equal((await stream.return()).done, true);
  }
});

Deno.test("a filter's stream that throws at once ends its call", async () => {
  const broken = { [Symbol.asyncIterator]: () => ({ next: throws }) };
  const consumer = app().filter({ name: "break", invoke: (call, next) => next(call).then(() => broken) });
  await using both = await pair(Work, ref, { consumer, reference: { actives: 1 } });
  for (let i = 0; i < 2; i++) {
    const stream = both.proxy.count();
    await assert.rejects(stream.next(), /a bug/);
    assert.equal((await stream.next()).done, true);
  }
});
