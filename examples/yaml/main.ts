// deno run --allow-net --allow-read=examples/yaml --allow-env='DUBBO_*,DEMO_PORT' examples/yaml/main.ts
import { Bootstrap, ReferenceConfig } from "@dunnart/rpc";
import { loadConfig } from "@dunnart/rpc/config";
import { tcp } from "@dunnart/rpc/tcp";
import { Demo } from "../basic/contracts.ts";
import { DemoImpl } from "../basic/services.ts";

await using app = await new Bootstrap()
  .use(tcp())
  .configure(await loadConfig(new URL("./application.yml", import.meta.url)))
  .service({ interface: Demo, ref: new DemoImpl() })
  .start();

const reference = new ReferenceConfig({ interface: Demo, url: app.addresses()[0] });
const demo = await reference.get(app);
console.log(await demo.sayHello("YAML"));

// Try it with DUBBO_CONSUMER_TIMEOUT=500.
for (const key of ["version", "timeout", "retries"]) {
  const { value, source } = reference.explain(key);
  console.log(`${key} = ${value} (${source})`);
}
