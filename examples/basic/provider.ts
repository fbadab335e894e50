// deno run --allow-net examples/basic/provider.ts
import { Bootstrap, ServiceConfig } from "@dunnart/rpc";
import { tcp } from "@dunnart/rpc/tcp";
import { Demo, Foo } from "./contracts.ts";
import { DemoImpl, FooImpl } from "./services.ts";

const provider = await Bootstrap.getInstance()
  .use(tcp())
  .application("demo-provider")
  .protocol({ name: "tcp", port: 12345, threads: 200 })
  .service(new ServiceConfig({ interface: Demo, ref: new DemoImpl(), version: "1.0.0" }))
  .service({ interface: Foo, ref: new FooImpl(), version: "1.0.0" })
  .stopOnSignal()
  .start();

console.log(`Serving on ${provider.addresses()}`);
await provider.await();
