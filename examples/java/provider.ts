// deno run --allow-net examples/java/provider.ts
import { Bootstrap } from "@dunnart/rpc";
import { dubbo } from "@dunnart/rpc/dubbo";
import { zookeeper } from "@dunnart/rpc/zookeeper";
import { DemoService, FooService } from "./contracts.ts";

const greeter = {
  sayHello: (name: string | null) => `Hello ${name}, from TypeScript`,
  greeting: (name: string | null) => `Good day ${name}, from TypeScript`,
};

const provider = await Bootstrap.getInstance()
  .use(dubbo(), zookeeper())
  .application("demo-provider")
  .registry("zookeeper://127.0.0.1:2181")
  .configCenter("zookeeper://127.0.0.1:2181")
  .protocol({ name: "dubbo", port: 12345, threads: 200 })
  .service({ interface: DemoService, ref: greeter, version: "1.0.0" })
  .service({ interface: FooService, ref: greeter, version: "1.0.0" })
  .stopOnSignal()
  .start();
console.log("Serving on port 12345");
await provider.await();
