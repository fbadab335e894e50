import assert from "node:assert/strict";
import { z } from "zod";
import { Bootstrap, defineService, ReferenceConfig, RpcContext, ServiceConfig, withOptions } from "../../mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { startNats } from "../support/nats.ts";
import { freePort } from "../support/wait.ts";

interface FooService {
  greeting(name: string): string;
  watch(): AsyncIterable<Date>;
}

const Demo = defineService("com.example.DemoService", {
  sayHello: { args: [z.string()], returns: z.string(), idempotent: true },
  count: { args: [z.number()], yields: z.number() },
});
const Foo = defineService<FooService>("com.example.FooService", { greeting: {}, watch: { stream: true } });

class DemoImpl {
  sayHello(name: string) {
    return `Hello ${RpcContext.current().attachments.tenant ?? name}`;
  }
  async *count(to: number) {
    for (let n = 1; n <= to; n++) yield n;
  }
}

class FooImpl implements FooService {
  greeting(name: string) {
    return `Greetings, ${name}`;
  }
  async *watch() {
    yield new Date(0);
  }
}

Deno.test("the public API works from end to end through NATS", async () => {
  await using server = await startNats();
  const port = freePort();
  await using provider = Bootstrap.getInstance()
    .use(tcp(), nats())
    .application("demo-provider")
    .registry(server.address)
    .protocol({ name: "tcp", port, threads: 200 })
    .service(new ServiceConfig({ interface: Demo, ref: new DemoImpl(), version: "1.0.0" }))
    .service({ interface: Foo, ref: new FooImpl(), version: "1.0.0" });
  assert.equal(await provider.start(), provider);
  assert.deepEqual(provider.addresses(), [`tcp://127.0.0.1:${port}`]);

  const fooReference = new ReferenceConfig({ interface: Foo, version: "1.0.0", timeout: 20_000 });
  await using consumer = await new Bootstrap()
    .use(tcp(), nats())
    .application("demo-consumer")
    .registry(server.address)
    .reference({ interface: Demo, version: "1.0.0", timeout: 20_000, methods: { sayHello: { retries: 0 } } })
    .reference(fooReference)
    .start();
  const demo = consumer.getCache().get(Demo);
  assert.equal(await demo.sayHello("Dubbo"), "Hello Dubbo");
  assert.deepEqual(await Array.fromAsync(demo.count(3)), [1, 2, 3]);
  assert.equal(await (await fooReference.get()).greeting("Dubbo"), "Greetings, Dubbo");
  const { signal } = new AbortController();
  assert.equal(await withOptions(demo, { signal, attachments: { tenant: "a" } }).sayHello("x"), "Hello a");

  const late = await new ServiceConfig({ interface: Demo, ref: new DemoImpl(), group: "late" }).export();
  const direct = new ReferenceConfig({ interface: Demo, group: "late", url: provider.addresses()[0], timeout: 20_000 });
  assert.equal(await (await direct.get()).sayHello("late"), "Hello late");
  await direct.destroy();
  await late.unexport();
});
