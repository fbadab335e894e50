import assert from "node:assert/strict";
import { z } from "zod";
import { ops } from "../../adapters/ops/mod.ts";
import { defineService, RpcContext } from "../../mod.ts";
import { aborted, app } from "../support/apps.ts";

export const Work = defineService("test.Work", {
  add: { args: [z.number(), z.number()], returns: z.number() },
  fail: { args: [] },
  hang: { args: [] },
  pause: { args: [z.number()] },
  big: { args: [z.number()], returns: z.string() },
  note: { args: [], oneway: true },
  count: { args: [z.number(), z.boolean().optional()], yields: z.number() },
});

export const worker = {
  add: (a, b) => a + b,
  fail() {
    throw new RangeError("out of range");
  },
  hang: () => aborted(RpcContext.current().signal),
  pause: (ms) => new Promise((resolve) => setTimeout(resolve, ms)),
  big: (length) => "x".repeat(length),
  note() {},
  async *count(n, thenFail) {
    for (let i = 0; i < n; i++) yield i;
    if (thenFail) throw new Error("broke off");
  },
};

export function measured(options = {}, logged = []) {
  return app(logged).use(ops()).metrics(options);
}

/** Reads Prometheus text strictly, apart from the code under test. */
export function scrape(text) {
  const types = new Map();
  const samples = [];
  const seen = new Set();
  assert.ok(text.endsWith("\n"));
  for (const line of text.slice(0, -1).split("\n")) {
    const [, family, type] = /^# TYPE (\w+) (counter|gauge|histogram|summary)$/.exec(line) ?? [];
    if (family) {
      assert.ok(!types.has(family), `${family} is declared twice`);
      types.set(family, type);
    }
    if (/^# (HELP|TYPE) /.test(line)) continue;
    const [, series, name, pairs, value] =
      /^(([a-z_]+)\{((?:\w+="(?:[^"\\]|\\["\\n])*",?)+)\}) ([\d.e+-]+)$/.exec(line) ??
        assert.fail(`Not a sample: ${line}`);
    assert.ok(types.has(name) || types.has(name.replace(/_(bucket|sum|count)$/, "")), `${name} has no type`);
    assert.ok(!seen.has(series), `${series} appears twice`);
    seen.add(series);
    const labels = [...pairs.matchAll(/(\w+)=("(?:[^"\\]|\\.)*")/g)].map(([, key, text]) => [key, JSON.parse(text)]);
    samples.push({ name, labels: Object.fromEntries(labels), value: Number(value) });
  }
  const find = (name, labels = {}) =>
    samples.filter((it) =>
      it.name === `dubbo_${name}` && Object.entries(labels).every(([key, value]) => it.labels[key] === value)
    );
  const value = (name, labels) => {
    const found = find(name, labels);
    assert.equal(found.length, 1, `${found.length} samples of ${name} ${JSON.stringify(labels)}`);
    return found[0].value;
  };
  return { types, samples, find, value };
}

/** Sends exactly these headers, which `fetch` would not. */
export async function request(address, target, { method = "GET", headers = {} } = {}) {
  const { hostname, port, host } = new URL(address);
  const lines = Object.entries({ host, connection: "close", ...headers }).map(([name, text]) => `${name}: ${text}\r\n`);
  const connection = await Deno.connect({ hostname, port: Number(port) });
  await connection.write(new TextEncoder().encode(`${method} ${target} HTTP/1.1\r\n${lines.join("")}\r\n`));
  const [head, ...body] = (await new Response(connection.readable).text()).split("\r\n\r\n");
  return { status: Number(head.split(" ")[1]), head, text: body.join("\r\n\r\n") };
}
