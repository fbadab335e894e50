/** What the snippets of these pages import, so that they can be type-checked. */
import { defineService } from "@dunnart/rpc";
import { z } from "zod";

export { DemoService } from "../../examples/java/contracts.ts";

export const Greeter = defineService("Greeter", { greet: { args: [z.string()], returns: z.string() } });

export const Orders = defineService("shop.Orders", {
  find: { args: [z.string()], returns: z.object({ total: z.bigint() }), idempotent: true },
  cancel: { args: [z.string()], errors: { SHIPPED: { status: 409, data: z.object({ on: z.date() }) } } },
  watch: { yields: z.string() },
}, { strict: true });
