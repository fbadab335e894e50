/** Compiled by tsc against the installed package, and never run. An `any` would leave each expected error unused. */
import { Bootstrap, defineService, ReferenceConfig, RpcContext, RpcError, withOptions } from "@dunnart/rpc";
import { java } from "@dunnart/rpc/java";
import { tcp } from "@dunnart/rpc/tcp";
import { z } from "zod";

type Exactly<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(proof: Exactly<Actual, Expected>): void };

export interface FooService {
  greeting(name: string): string;
  watch(): AsyncIterable<Date>;
}

// Exported, as in a library of contracts: tsc must be able to write down their types.
export const Demo = defineService("Demo", {
  sayHello: { args: [z.string()], returns: z.object({ text: z.string() }) },
  count: { args: [z.number()], yields: z.number() },
  balance: { args: [java.int()], returns: java.long() },
});
export const Foo = defineService<FooService>("Foo", { greeting: {}, watch: { stream: true } });

const app = new Bootstrap().use(tcp()).service({
  interface: Demo,
  ref: {
    sayHello(name) {
      typeOf(name).is<string>(true);
      typeOf(RpcContext.current().signal).is<AbortSignal>(true);
      return { text: name };
    },
    async *count(to) {
      yield to;
    },
    balance: (account) => BigInt(account),
  },
});

const demo = app.getCache().get(Demo);
typeOf(await withOptions(demo, { timeout: 50 }).sayHello("x")).is<{ text: string }>(true);
typeOf(await demo.balance(1)).is<bigint>(true);
for await (const n of demo.count(3)) typeOf(n).is<number>(true);

const foo = await new ReferenceConfig({ interface: Foo }).get(app);
typeOf(foo.greeting("x")).is<Promise<string>>(true);
for await (const date of foo.watch()) typeOf(date).is<Date>(true);

typeOf(await app.fetch(new Request("http://localhost/"))).is<Response>(true);

// @ts-expect-error The argument is a string.
demo.sayHello(1);
// @ts-expect-error The contract has no such method.
demo.sayGoodbye();
// @ts-expect-error The implementation lacks `watch`.
app.service({ interface: Foo, ref: { greeting: () => "x" } });
// @ts-expect-error The setting is misspelt.
app.protocol({ name: "tcp", prot: 1 });
// @ts-expect-error There is no such code.
new RpcError("oops", "");

await using _running = await app.start();
