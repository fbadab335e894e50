import { defineService } from "@dunnart/rpc";
import { z } from "zod";

/** Types come from the schemas, which also validate arguments on the provider. */
export const Demo = defineService("com.example.DemoService", {
  sayHello: { args: [z.string()], returns: z.string(), idempotent: true },
  count: { args: [z.number().int().max(1000)], yields: z.number() },
});

export interface FooService {
  greeting(name: string): string;
  watch(): AsyncIterable<Date>;
}

/** Types come from a plain interface. */
export const Foo = defineService<FooService>("com.example.FooService", { greeting: {}, watch: { stream: true } });
