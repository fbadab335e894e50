// deno run --allow-net examples/cluster/provider.ts <registry address> <name> [track]

import { Bootstrap } from "@dunnart/rpc";
import { nats } from "@dunnart/rpc/nats";
import { tcp } from "@dunnart/rpc/tcp";
import { Greeter } from "./contract.ts";

const [address = "nats://127.0.0.1:4222", name = "provider", track = "stable"] = Deno.args;

const provider = new Bootstrap()
  .use(tcp(), nats())
  .application("greeter")
  .registry({ address, session: 3000 })
  .protocol({ name: "tcp", port: 0 })
  .service({
    interface: Greeter,
    ref: { greet: (who: string) => ({ text: `Hello, ${who}`, from: name }) },
    parameters: { track },
    warmup: 0,
  });

provider.stopOnSignal();
await provider.start();
console.log(`${name} serves ${provider.addresses()[0]}`);
await provider.await();
