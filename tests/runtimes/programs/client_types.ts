import { defineService } from "@dunnart/rpc";
import { createClient, isDeclaredError, withOptions } from "@dunnart/rpc/client";
import { z } from "zod";

const Orders = defineService("shop.Orders", {
  find: { args: [z.string()], returns: z.date(), errors: { GONE: { data: z.object({ id: z.string() }) } } },
  note: { args: [z.string()], oneway: true },
  watch: { yields: z.number() },
  sum: { receives: z.number(), returns: z.number() },
  chat: { args: [z.string()], receives: z.string(), yields: z.string() },
});
const name = "shop.Orders";
const options = { url: "/rpc" };
const methods = {
  find: "unary",
  note: "oneway",
  watch: "server-stream",
  sum: "client-stream",
  chat: "duplex",
} as const;

export async function use(): Promise<void> {
  for (const orders of [createClient(Orders, options), createClient<typeof Orders>({ name, methods }, options)]) {
    const found: Date | string = await withOptions(orders, { timeout: 5 }).find("7")
      .catch((error) => isDeclaredError(error, orders.find, "GONE") ? error.data.id : "");
    for await (const item of orders.watch()) console.log(found, item.toFixed());
    // @ts-expect-error The argument is text.
    await orders.find(7);
    await orders.$close();
  }
  // @ts-expect-error The method is a stream.
  createClient<typeof Orders>({ name, methods: { ...methods, watch: "unary" } }, options);
  // @ts-expect-error The method has a result.
  createClient<typeof Orders>({ name, methods: { ...methods, find: "oneway" } }, options);
  // @ts-expect-error Methods are missing.
  createClient<typeof Orders>({ name, methods: { find: "unary" } }, options);
}
