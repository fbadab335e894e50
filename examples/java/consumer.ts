// deno run --allow-net examples/java/consumer.ts
import { Bootstrap } from "@dunnart/rpc";
import { dubbo } from "@dunnart/rpc/dubbo";
import { zookeeper } from "@dunnart/rpc/zookeeper";
import { DemoService, FooService } from "./contracts.ts";

const consumer = await Bootstrap.getInstance()
  .use(dubbo(), zookeeper())
  .application("demo-consumer")
  .registry("zookeeper://127.0.0.1:2181")
  .configCenter("zookeeper://127.0.0.1:2181")
  .reference({ interface: DemoService, version: "1.0.0", timeout: 5000 })
  .reference({ interface: FooService, version: "1.0.0", timeout: 5000 })
  .start();
console.log(await consumer.getCache().get(DemoService).sayHello("Dubbo"));
console.log(await consumer.getCache().get(FooService).greeting("Dubbo"));
await consumer.stop();
