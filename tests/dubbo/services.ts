/** The twins of Types.java, Calls.java and JavaCalls.java. */
import { java } from "../../adapters/java/types/mod.ts";
import { defineService, RpcContext } from "../../mod.ts";
import { sleep } from "../support/wait.ts";
import { Everything, PACKAGE, Person, TYPES } from "./model.ts";

export const echoName = (type: string) => `echo${type[0].toUpperCase()}${type.slice(1)}`;

const echoes = Object.entries({ ...TYPES, everything: Everything });

export const Types = defineService(`${PACKAGE}.Types`, {
  ...Object.fromEntries(echoes.map(([name, type]) => [echoName(name), { args: [type], returns: type }])),
  print: { args: [Everything], returns: java.record(java.string()) },
});

export const echoingTypes = {
  ...Object.fromEntries(echoes.map(([name]) => [echoName(name), (value: unknown) => value])),
  print: () => ({}),
};

export const Calls = defineService(`${PACKAGE}.Calls`, {
  pickInt: { javaName: "pick", args: [java.int()], returns: java.string() },
  pickLong: { javaName: "pick", args: [java.long()], returns: java.string() },
  pickDouble: { javaName: "pick", args: [java.double()], returns: java.string() },
  pickString: { javaName: "pick", args: [java.string()], returns: java.string() },
  pickPair: { javaName: "pick", args: [java.string(), java.nullable(java.int())], returns: java.string() },
  greet: { args: [java.string(), java.boolean(), java.list(java.string())], returns: java.string() },
  add: { args: [java.long(), java.int()], returns: java.long() },
  older: { args: [Person], returns: Person },
  nothing: { args: [], returns: java.nullable(java.string()) },
  context: { args: [], returns: java.record(java.string()) },
  note: { args: [java.string()], oneway: true },
  notes: { args: [], returns: java.list(java.string()) },
  fail: { args: [java.string()] },
  sleep: { args: [java.int()], returns: java.int() },
  bytes: { args: [java.int()], returns: java.bytes() },
  measure: { args: [java.bytes()], returns: java.int() },
});

export class TypeScriptCalls {
  noted: string[] = [];
  slept = 0;

  pickInt = (value: number) => `int ${value}`;
  pickLong = (value: bigint) => `long ${value}`;
  pickDouble = (value: number) => `double ${value}`;
  pickString = (value: string) => `String ${value}`;
  pickPair = (value: string, other: number | null) => `pair ${value} ${other}`;
  greet = (name: string, loudly: boolean, titles: string[]) => `${titles.join(" ")} ${name}${loudly ? "!" : "."}`;
  add = (a: bigint, b: number) => a + BigInt(b);
  older = <T extends { age: number }>(person: T) => ({ ...person, age: person.age + 1 });
  nothing = () => null;
  note = (text: string) => void this.noted.push(text);
  notes = () => this.noted;
  bytes = (length: number) => new Uint8Array(length);
  measure = (bytes: Uint8Array) => bytes.length;

  context() {
    const { attachments, replyAttachments, peer, deadline } = RpcContext.current();
    replyAttachments["served-by"] = "typescript";
    const seconds = deadline === undefined ? "none" : String(Math.round((deadline - Date.now()) / 30_000) * 30);
    return { ...attachments, application: peer.application ?? "", address: peer.address, seconds };
  }

  fail(kind: string) {
    RpcContext.current().replyAttachments.failed = kind;
    if (kind === "declared") {
      throw java.exception(`${PACKAGE}.Model$OrderException`, "out of stock", { code: 42, order: "A-1" });
    }
    if (kind === "jdk") throw Object.assign(new Error("bad 参数"), { name: "java.lang.IllegalArgumentException" });
    if (kind === "plain") throw new Error("it broke");
    throw Object.assign(new Error("over quota"), { name: "QuotaError", code: "E_QUOTA", data: { limit: 5n } });
  }

  async sleep(ms: number) {
    await sleep(ms);
    this.slept++;
    return ms;
  }
}
