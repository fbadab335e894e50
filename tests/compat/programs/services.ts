/** The service that the two versions call on each other. It uses only what the release has. */

import { defineService, RpcContext } from "@dunnart/rpc";
import { java } from "@dunnart/rpc/java";
import { z } from "zod";

const id = z.string();

/** A method that takes an `id` notes under it what happened, for `seen` to tell. */
export const Peer = defineService("compat.Peer", {
  greet: { args: [z.string()], returns: z.string(), idempotent: true },
  mirror: { args: [z.unknown()], returns: z.unknown() },
  /** How the provider sees a value, since a mistake in reading could be undone by the same mistake in writing. */
  inspect: { args: [z.unknown()], returns: z.string() },
  price: { args: [java.long(), java.bigDecimal()], returns: java.string() },
  fail: { args: [] },
  context: { args: [], returns: z.object({ tenant: z.string(), application: z.string(), timeLeft: z.number() }) },
  note: { args: [id], oneway: true },
  seen: { args: [id], returns: z.array(z.string()), idempotent: true },
  /** Returns when its signal fires. */
  hang: { args: [id] },
  /** Returns only after the application has begun to stop. */
  outlastStop: { args: [id], returns: z.string() },
  count: { args: [z.number()], yields: z.number() },
  failAfter: { args: [z.number()], yields: z.number() },
  forever: { args: [id], yields: z.number() },
  sum: { receives: z.number(), returns: z.number() },
  shout: { receives: z.string(), yields: z.string() },
});

export const inspect = (value) => Deno.inspect(value, { depth: 9, iterableLimit: 1000, strAbbreviateSize: 1000 });
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const stopping = Promise.withResolvers();
const notes = new Map();
const note = (id, event) => void notes.set(id, [...notes.get(id) ?? [], event]);

export const peer = {
  interface: Peer,
  group: "eu",
  version: "1.0.0",
  token: "the-token",
  ref: {
    greet: (name) => `Hello ${name}`,
    mirror: (value) => value,
    inspect,
    price: (count, each) => `${typeof count} ${count} at ${each}`,
    fail() {
      throw Object.assign(new RangeError("Out of stock"), { code: "E_STOCK", data: { left: 0 } });
    },
    context() {
      const { attachments, replyAttachments, peer, deadline } = RpcContext.current();
      replyAttachments.servedBy = "größe";
      return { tenant: attachments.tenantId, application: peer.application, timeLeft: deadline - Date.now() };
    },
    note: (id) => note(id, "noted"),
    seen: (id) => notes.get(id) ?? [],
    async hang(id) {
      const { signal } = RpcContext.current();
      note(id, "started");
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      note(id, "aborted");
    },
    async outlastStop(id) {
      note(id, "started");
      await stopping.promise;
      // Long enough for a listener that did not wait to have closed.
      await sleep(200);
      return "finished";
    },
    async *count(to) {
      for (let n = 0; n < to; n++) yield n;
    },
    async *failAfter(count) {
      for (let n = 0; n < count; n++) yield n;
      throw new Error("The source dried up");
    },
    async *forever(id) {
      try {
        while (true) yield 1;
      } finally {
        note(id, "closed");
      }
    },
    async sum(numbers) {
      return (await Array.fromAsync(numbers)).reduce((a, b) => a + b, 0);
    },
    async *shout(lines) {
      for await (const line of lines) yield line.toUpperCase();
    },
  },
};
