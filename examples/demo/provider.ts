import { Bootstrap } from "@dunnart/rpc";
import { tcp } from "@dunnart/rpc/tcp";
import { websocket } from "@dunnart/rpc/ws";
import { Demo } from "../basic/contracts.ts";
import { DemoImpl } from "../basic/services.ts";

const [name] = Deno.args;

const provider = await new Bootstrap()
  .use(tcp(), websocket())
  .application("demo-provider")
  .protocol({ name: "tcp", port: 0 })
  .protocol({ name: "ws", port: 0 })
  .service({ interface: Demo, ref: { sayHello: (who) => `Hello ${who}, from ${name}`, count: new DemoImpl().count } })
  .start();

console.log(provider.addresses().join(" "));

// Its input ends when the demo does, however that happens.
await Deno.stdin.readable.pipeTo(new WritableStream());
await provider.stop();
