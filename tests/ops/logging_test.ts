import assert from "node:assert/strict";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { Bootstrap, defineService } from "../../mod.ts";
import { consoleLogger } from "../../src/util/logger.ts";
import { app, failure, pair } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";
import { eventually } from "../support/wait.ts";

const Loud = defineService("test.Loud", { echo: {}, raise: {} });
const loud = {
  echo: (value) => value,
  raise(message) {
    throw new Error(message);
  },
};

const plain = () => new Bootstrap().use(tcp(), nats()).consumer({ timeout: 20_000 });

function captureConsole() {
  const [lines, real] = [[], { ...console }];
  for (const level of ["debug", "log", "info", "warn", "error"]) {
    console[level] = (...parts) => lines.push(parts.at(-1));
  }
  return { lines, [Symbol.dispose]: () => Object.assign(console, real) };
}

Deno.test("by default an ordinary run prints nothing, and a handler's throw prints its stack", async () => {
  using printed = captureConsole();
  {
    await using both = await pair(Loud, loud, { provider: plain(), consumer: plain() });
    await both.proxy.echo(1);
    assert.deepEqual(printed.lines, []);
    await failure(both.proxy.raise("expected"), "application");
  }
  assert.equal(printed.lines.length, 1);
  assert.match(printed.lines[0], /A handler threw [^]*Error: expected[^]* at .*logging_test\.ts:\d+/);
});

Deno.test("a warning is one line, whatever a peer put in it", async () => {
  using printed = captureConsole();
  await using both = await pair(Loud, loud, { provider: plain(), service: { redactErrors: true } });
  await failure(both.proxy.raise("a\ndunnart: forged\r\x1b[2J%s"), "application");
  consoleLogger.error("two\nlines", { big: 1n });
  assert.equal(printed.lines.length, 2);
  assert.match(
    printed.lines[0],
    /^dunnart: A handler threw \{"service":"test.Loud","method":"raise","error":"Error: a\\n/,
  );
  // On a terminal, the stack's frames follow on lines of their own.
  for (const line of printed.lines) assert.doesNotMatch(line.replace(/\n {2}(Error: | +at )/g, ""), /\p{Cc}/u);
});

Deno.test("a logger of your own gets every level, with fields, and the console gets nothing", async () => {
  using printed = captureConsole();
  const logged = [];
  await using both = await pair(Loud, loud, { provider: app(logged) });
  await failure(both.proxy.raise("expected"), "application");
  const { level, service, method, error } = logged.find(({ message }) => message === "A handler threw");
  assert.deepEqual([level, service, method, error.message], ["warn", "test.Loud", "raise", "expected"]);
  assert.deepEqual(printed.lines, []);
  assert.throws(() => both.provider.logger(consoleLogger), /before start/);
});

Deno.test("a registry's password reaches no log line and no error, when refused or when lost", async () => {
  await using server = await startNats({ config: "authorization { user: app, password: s3cret-right }" });
  const logged = [];
  const signIn = (password) =>
    app(logged).use(nats()).registry(server.address.replace("//", `//app:${password}@`)).start();
  const refusal = await signIn("s3cret-wrong").then(assert.fail, (error) => error);
  await using _running = await signIn("s3cret-right");
  logged.push(refusal);
  await server.kill();
  await eventually(() => logged.some(({ level }) => level === "warn"));
  assert.doesNotMatch(Deno.inspect(logged, { depth: 9, iterableLimit: 1000 }), /s3cret/);
});
