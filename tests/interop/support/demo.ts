/** The services of examples/java, declared with no Java types, which strings do not need. */
import { z } from "zod";
import { defineService } from "../../../mod.ts";

const greet = { args: [z.string()], returns: z.string() } as const;

export const DemoService = defineService("com.example.DemoService", { sayHello: greet });
export const FooService = defineService("com.example.FooService", { greeting: greet });
