/** A service that takes callbacks, as the Java interface `Feed` has it. */
import { java } from "../../adapters/java/types/mod.ts";
import { defineService, type ServiceProxy } from "../../mod.ts";

const NAME = "dunnart.interop.estate.Feed";

export const Listener = defineService(`${NAME}$Listener`, {
  changed: { args: [java.string(), java.bigDecimal()], returns: java.long() },
});

export const Feed = defineService(NAME, {
  watch: { args: [java.string(), java.callback(Listener)] },
  unwatch: { args: [java.string(), java.callback(Listener, { release: true })], returns: java.boolean() },
  push: { args: [java.string(), java.string()], returns: java.string() },
});

type ListenerProxy = ServiceProxy<typeof Listener>;

export class TypeScriptFeed {
  readonly listeners = new Map<string, ListenerProxy>();

  watch(key: string, listener: ListenerProxy) {
    this.listeners.set(key, listener);
  }

  unwatch(key: string, listener: ListenerProxy) {
    return this.listeners.get(key) === listener;
  }

  push(key: string, text: string) {
    return this.listeners.get(key)!.changed(text, "1.50").then((n) => `gave ${n}`, (e) => `threw ${e.message}`);
  }
}

export function newListener() {
  return {
    changed(text: string, amount: string) {
      if (text === "fail") throw new Error("it broke");
      return BigInt(text.length + amount.split(".")[1].length);
    },
  };
}
