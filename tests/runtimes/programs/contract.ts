import { defineService, type ServiceProxy } from "@dunnart/rpc";
import { z } from "zod";

const Row = z.object({ id: z.number(), name: z.string(), active: z.boolean() });
const id = z.string();

/** A method that takes an `id` notes under it what happened, for `seen` to tell. */
export const Conformance = defineService("test.Conformance", {
  runtime: { returns: z.string() },
  seen: { args: [id], returns: z.array(z.string()), idempotent: true },
  /** Checks the value against the provider's own of that name, and returns its own. */
  exchange: { args: [z.string(), z.unknown()], returns: z.unknown() },
  reverse: { args: [z.array(Row)], returns: z.array(Row) },
  double: { args: [id, z.number().positive()], returns: z.number() },
  fail: { args: [] },
  note: { args: [id], oneway: true },
  /** Returns when it is cancelled, or when `note` is called with the same `id`. */
  hang: { args: [id], returns: z.string() },
  /** Returns only after the application has begun to stop. */
  outlastStop: { args: [id], returns: z.string() },
  context: {
    args: [z.number()],
    returns: z.object({ before: z.string(), after: z.string(), protocol: z.string(), timeLeft: z.number() }),
  },
  whoami: { args: [id], returns: z.object({ address: z.string(), names: z.array(z.string()) }) },
  count: { args: [z.number()], yields: z.number() },
  failAfter: { args: [z.number()], yields: z.number() },
  forever: { args: [id], yields: z.number() },
  sum: { receives: z.number(), returns: z.number() },
  shout: { receives: z.string(), yields: z.string() },
});

export type Client = ServiceProxy<typeof Conformance>;

export const TOKEN = "the-right-token";
