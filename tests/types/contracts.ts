// Never run: types_test.ts has the compiler check this file.
import { z } from "zod";
import {
  Bootstrap,
  defineService,
  type GenericService,
  ReferenceConfig,
  RpcContext,
  RpcError,
  ServiceConfig,
  type ServiceImplementation,
  withOptions,
} from "../../mod.ts";
import { typeOf } from "./type_of.ts";

const Demo = defineService("demo", {
  hello: { args: [z.string(), z.number().default(1)], returns: z.string(), idempotent: true },
  length: { args: [z.string().transform((text) => text.length)], returns: z.number() },
  now: { returns: z.date() },
  count: { args: [z.number()], yields: z.bigint() },
  sum: { receives: z.number(), returns: z.number() },
  relay: { args: [z.string()], receives: z.number(), yields: z.string() },
  log: { args: [z.string()], oneway: true },
});

const ref: ServiceImplementation<typeof Demo> = {
  hello: (name, times) => (typeOf(times).is<number>(), name),
  length: (length) => (typeOf(length).is<number>(), Promise.resolve(length)),
  now: () => new Date(),
  async *count() {
    yield 1n;
  },
  sum: (items) => (typeOf(items).is<AsyncIterable<number>>(), 0),
  async *relay(prefix, items) {
    for await (const n of items) yield prefix + n.toFixed();
  },
  log() {},
};

const app = new Bootstrap().service({ interface: Demo, ref, methods: { hello: { executes: 1 } } })
  .service(new ServiceConfig({ interface: Demo, ref: { ...ref, hello: (name) => name.toUpperCase() } }));
// @ts-expect-error: a method is missing
app.service({ interface: Demo, ref: { hello: () => "" } });
// @ts-expect-error: the result has the wrong type
new ServiceConfig({ interface: Demo, ref: { ...ref, hello: () => 1 } });
// @ts-expect-error: there is no such method to configure
app.reference({ interface: Demo, methods: { helo: { retries: 0 } } });
// @ts-expect-error: there is no such setting
app.reference({ interface: Demo, timout: 1 });
// @ts-expect-error: a reference is not a service
app.service(new ReferenceConfig({ interface: Demo }));

const demo = app.getCache().get(Demo);
declare const numbers: AsyncIterable<number>;
typeOf(demo.hello("a")).is<Promise<string>>();
typeOf(demo.hello("a", 2)).is<Promise<string>>();
typeOf(demo.length("text")).is<Promise<number>>();
typeOf(demo.now()).is<Promise<Date>>();
typeOf(demo.count(1)).is<AsyncIterableIterator<bigint>>();
typeOf(demo.sum(numbers)).is<Promise<number>>();
typeOf(demo.relay("#", numbers)).is<AsyncIterableIterator<string>>();
typeOf(demo.log("a")).is<Promise<void>>();
typeOf(demo.$echo([1])).is<Promise<number[]>>();
typeOf(withOptions(demo, { timeout: 1 })).is<typeof demo>();
typeOf(await new ReferenceConfig({ interface: Demo }).get()).is<typeof demo>();
// @ts-expect-error: the argument has the wrong type
demo.hello(1);
// @ts-expect-error: an argument is missing
demo.hello();
// @ts-expect-error: the caller gives the schema's input, not its output
demo.length(4);
// @ts-expect-error: there is no such method
demo.goodbye();

interface FooService {
  label: string;
  greeting(name: string, formal?: boolean): string;
  find(id: number): Promise<{ id: number } | undefined>;
  watch(): AsyncIterable<Date>;
  upload(name: string, chunks: AsyncIterable<Uint8Array>): Promise<number>;
}
const Foo = defineService<FooService>("foo", {
  greeting: {},
  find: { idempotent: true },
  watch: { stream: true },
  upload: { stream: "client" },
});
declare const fooImplementation: FooService;
app.service({ interface: Foo, ref: fooImplementation });
const foo = await new ReferenceConfig({ interface: Foo }).get(app);
typeOf(foo.greeting("a")).is<Promise<string>>();
typeOf(foo.find(1)).is<Promise<{ id: number } | undefined>>();
typeOf(foo.watch()).is<AsyncIterableIterator<Date>>();
// @ts-expect-error: only methods are remote
foo.label;
// @ts-expect-error: the method gives a stream
defineService<FooService>("foo", { watch: {} });
// @ts-expect-error: the method gives no stream
defineService<FooService>("foo", { greeting: { stream: true } });
// @ts-expect-error: there is no such method
defineService<FooService>("foo", { greting: {} });

type Alias = { ping(): "pong" };
typeOf(app.getCache().get(defineService<Alias>("alias", { ping: {} })).ping()).is<Promise<"pong">>();

const generic: GenericService = await new ReferenceConfig({ interface: "demo", generic: true }).get();
typeOf(generic.$invoke("hello", ["a"])).is<Promise<unknown>>();
typeOf(app.reference({ interface: "demo", generic: true }).getCache().get("demo")).is<GenericService>();

typeOf(RpcContext.current().signal).is<AbortSignal>();
declare const caught: unknown;
// @ts-expect-error: the codes are a closed set
if (caught instanceof RpcError && caught.code === "timed_out") throw caught;
if (caught instanceof RpcError) typeOf(caught.neverRan).is<boolean>();

class Implementation implements ServiceImplementation<typeof Foo> {
  greeting = (name: string) => Promise.resolve(name);
  find = () => undefined;
  async *watch() {}
  upload = () => 0;
}
app.newModule("m").service({ interface: Foo, ref: new Implementation() }).endModule().start();
