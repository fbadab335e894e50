import { defineService } from "@dunnart/rpc";
import { z } from "zod";

// The twins of DemoService.java and FooService.java. Strings need no Java type declared.
export const DemoService = defineService("com.example.DemoService", {
  sayHello: { args: [z.string()], returns: z.string() },
});

export const FooService = defineService("com.example.FooService", {
  greeting: { args: [z.string()], returns: z.string() },
});
