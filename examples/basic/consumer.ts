// deno run --allow-net examples/basic/consumer.ts
import { Bootstrap, isDeclaredError, ReferenceConfig, withOptions } from "@dunnart/rpc";
import { staticRegistry } from "@dunnart/rpc/static";
import { tcp } from "@dunnart/rpc/tcp";
import { Demo, Foo } from "./contracts.ts";

const fooReference = new ReferenceConfig({ interface: Foo, version: "1.0.0" });

await using consumer = await new Bootstrap()
  .use(tcp(), staticRegistry())
  .application("demo-consumer")
  .registry({ protocol: "static", providers: ["tcp://127.0.0.1:12345"] })
  .reference({ interface: Demo, version: "1.0.0", timeout: 3000, methods: { sayHello: { retries: 0 } } })
  .reference(fooReference)
  .start();

const demo = consumer.getCache().get(Demo);
console.log(await demo.sayHello("Dubbo"));
for await (const n of demo.count(3)) console.log(n);

const foo = await fooReference.get();
console.log(await withOptions(foo, { timeout: 5000, attachments: { tenant: "a" } }).greeting("Dubbo"));
for await (const time of foo.watch()) {
  console.log(`The provider's clock says ${time.toISOString()}`);
  break; // Leaving the loop ends the stream on the provider too.
}

try {
  await demo.sayHello("Dubbo".repeat(10));
} catch (error) {
  if (!isDeclaredError(error, demo.sayHello, "NAME_TOO_LONG")) throw error;
  console.log(`A name has at most ${error.data.limit} characters`);
}
