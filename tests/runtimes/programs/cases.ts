/** The conformance suite. Every consumer runs it against every provider, on each protocol that both have. */
import { withOptions } from "@dunnart/rpc";
import type { Client } from "./contract.ts";
import { check, collect, eventually, fails, matches, rejection, same } from "./expect.ts";
import { CBOR_VALUES, COMMON_VALUES } from "./values.ts";

export interface Subject {
  client: Client;
  protocol: string;
  /** False for a provider with no AsyncLocalStorage. */
  keepsContext: boolean;
  /** False where nothing tells the provider that a caller gave up. */
  hearsCancel: boolean;
  /** Unique to this run of this case. */
  id: string;
}

export interface Case {
  name: string;
  /** The protocols that it applies to. */
  on: readonly string[];
  run(subject: Subject): Promise<void>;
}

const ALL = ["tcp", "ws", "http", "dubbo"];
const CBOR = ["tcp", "ws", "http"];
const STREAMING = ["tcp", "ws"];

const range = (length: number) => Array.from({ length }, (_, index) => index);
const sees = ({ client, id }: Subject, ...events: string[]) =>
  eventually(async () => same((await client.seen(id)).join(), events.join(), "what the provider saw"));

function valueCases(values: Record<string, () => unknown>, on: string[]): Case[] {
  return Object.entries(values).map(([name, make]) => ({
    name: `values: ${name}`,
    on,
    run: async ({ client }) => same(await client.exchange(name, make()), make(), name),
  }));
}

export const CASES: Case[] = [
  ...valueCases(COMMON_VALUES, ALL),
  ...valueCases(CBOR_VALUES, CBOR),
  {
    // Libraries compile code for a shape only once they have seen it often, and Workers forbid that.
    name: "values: thousands of objects of one shape are encoded, validated and decoded",
    on: ALL,
    async run({ client }) {
      const rows = range(1000).map((id) => ({ id, name: `row ${id}`, active: id % 2 === 0 }));
      for (let round = 0; round < 3; round++) same(await client.reverse(rows), [...rows].reverse());
    },
  },
  {
    name: "calls: overlapping ones each get their own reply",
    on: ALL,
    async run({ client }) {
      const texts = range(40).map((n) => `${n}`.repeat(n % 10 === 0 ? 50_000 : 1));
      same(await Promise.all(texts.map((text) => client.$echo(text))), texts);
    },
  },
  {
    name: "calls: a one-way call arrives",
    on: ALL,
    async run(subject) {
      same(await subject.client.note(subject.id), undefined);
      await sees(subject, "noted");
    },
  },
  {
    name: "errors: a handler's error keeps its name, message, code and data, and not its stack",
    on: ALL,
    async run({ client }) {
      const { name, message, applicationCode, data, stack } = await fails(client.fail(), "application");
      same([name, message, applicationCode, data], ["OutOfStock", "Only 3 left", "E_STOCK", { left: 3 }]);
      check(!/at \S*fail .*handlers/.test(stack!), "The provider's stack came along");
    },
  },
  {
    name: "errors: a bad argument never reaches the handler",
    on: ALL,
    async run({ client, id }) {
      await fails(client.double(id, -1), "invalid_argument");
      same(await client.seen(id), []);
      same(await client.double(id, 21), 42);
    },
  },
  {
    name: "errors: an oversized argument costs only its own call",
    on: ALL,
    async run({ client }) {
      await fails(client.$echo(new Uint8Array(9 * 2 ** 20)), "too_large");
      same(await client.$echo("still here"), "still here");
    },
  },
  {
    name: "context: each call has its own attachments and deadline, also across await",
    on: ALL,
    async run({ client, protocol, keepsContext }) {
      await Promise.all([30, 10, 20, 0].map(async (pause) => {
        const tenant = `tenant-${pause}`;
        let served: string | undefined;
        const context = await withOptions(client, {
          timeout: 60_000,
          attachments: { tenant },
          onReplyAttachments: (attachments) => served = attachments.served,
        }).context(pause);
        same([context.before, served, context.protocol], [tenant, tenant, protocol]);
        check(context.timeLeft > 30_000 && context.timeLeft < 61_000, `${context.timeLeft} ms were left of 60000`);
        if (keepsContext) same(context.after, tenant);
        else matches(context.after, /before its first await/);
      }));
    },
  },
  {
    name: "cancellation: the caller is released, and the handler aborted where it can be told",
    on: ALL,
    async run(subject) {
      const controller = new AbortController();
      const call = fails(withOptions(subject.client, { signal: controller.signal }).hang(subject.id), "cancelled");
      await Promise.all([call, sees(subject, "started").finally(() => controller.abort())]);
      if (subject.hearsCancel) await sees(subject, "started", "aborted");
      else await subject.client.note(subject.id);
    },
  },
  {
    name: "deadlines: the call times out, and a handler that has begun is aborted",
    on: ALL,
    async run(subject) {
      // On a busy machine a short deadline can pass before the handler starts, which shows nothing.
      for (let timeout = 100; (await subject.client.seen(subject.id)).length === 0; timeout *= 3) {
        subject = { ...subject, id: `${subject.id}+` };
        await fails(withOptions(subject.client, { timeout }).hang(subject.id), "timeout");
      }
      await sees(subject, "started", "aborted");
    },
  },
  {
    name: "streams: from the provider, longer than any window",
    on: STREAMING,
    run: async ({ client }) => same(await collect(client.count(3000)), range(3000)),
  },
  {
    name: "streams: from the consumer",
    on: STREAMING,
    run: async ({ client }) => same(await client.sum(client.count(1001)), 500_500),
  },
  {
    name: "streams: both ways, each reply before the next request",
    on: STREAMING,
    async run({ client }) {
      const heard: string[] = [];
      async function* words() {
        for (const [index, word] of ["one", "two", "three"].entries()) {
          await eventually(() => same(heard.length, index));
          yield word;
        }
      }
      same(await collect(client.shout(words()), heard), ["ONE", "TWO", "THREE"]);
    },
  },
  {
    name: "streams: an error comes after the items before it",
    on: STREAMING,
    async run({ client }) {
      const items: number[] = [];
      const { name, message } = await fails(collect(client.failAfter(3), items), "application");
      same([items, name, message], [[0, 1, 2], "RangeError", "Ran dry"]);
    },
  },
  {
    name: "streams: leaving the loop runs the provider's cleanup",
    on: STREAMING,
    async run(subject) {
      for await (const n of subject.client.forever(subject.id)) if (n === 5) break;
      await sees(subject, "started", "cleaned up");
    },
  },
  {
    name: "streams: an abort ends one that nobody reads",
    on: STREAMING,
    async run(subject) {
      const controller = new AbortController();
      const stream = withOptions(subject.client, { signal: controller.signal }).forever(subject.id);
      same((await stream.next()).value, 0);
      controller.abort();
      await sees(subject, "started", "cleaned up");
      await fails(collect(stream), "cancelled");
    },
  },
  {
    name: "streams: a protocol that has none says so",
    on: ALL.filter((protocol) => !STREAMING.includes(protocol)),
    run: async ({ client }) => matches((await rejection(collect(client.count(1)))).message, /stream/),
  },
];
