import { defineService } from "@dunnart/rpc";
import { z } from "zod";

/** Types come from the schemas, which also check arguments. With `strict`, only what is declared leaves the provider. */
export const Demo = defineService("com.example.DemoService", {
  sayHello: {
    args: [z.string()],
    returns: z.string(),
    idempotent: true,
    errors: { NAME_TOO_LONG: { status: 422, data: z.object({ limit: z.int() }) } },
  },
  count: { args: [z.number().int().max(1000)], yields: z.number() },
}, { strict: true });

export interface FooService {
  greeting(name: string): string;
  watch(): AsyncIterable<Date>;
}

/** Types come from a plain interface. It has no schemas, so nothing is checked and it cannot be strict. */
export const Foo = defineService<FooService>("com.example.FooService", { greeting: {}, watch: { stream: true } });
