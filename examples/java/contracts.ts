// Written by `dunnart generate`. Change the Java API, and run it again.
import { defineService } from "@dunnart/rpc";
import { java } from "@dunnart/rpc/java";

export const DemoService = defineService("com.example.DemoService", {
  /** String sayHello(String name) */
  sayHello: {
    args: [java.nullable(java.string())],
    returns: java.nullable(java.string()),
  },
});

export const FooService = defineService("com.example.FooService", {
  /** String greeting(String name) */
  greeting: {
    args: [java.nullable(java.string())],
    returns: java.nullable(java.string()),
  },
});
