// The TypeScript twin of the Java provider in tests/interop's Bench.java.
import { Bootstrap, defineService } from "../../../mod.ts";
import { java } from "../../../adapters/java/types/mod.ts";
import { dubbo } from "../../../adapters/transport/dubbo/mod.ts";
import { triple } from "../../../adapters/transport/triple/mod.ts";

const Person = java.object("dunnart.interop.wire.Model$Person", {
  id: java.long(),
  name: java.string(),
  age: java.int(),
  active: java.boolean(),
  score: java.double(),
});
const method = { args: [Person], returns: Person };
const Echo = defineService("dunnart.interop.wire.Bench$Echo", { echo: method, echoAsync: method });

export async function serve(port, name = "dubbo") {
  const ref = { echo: (person) => person, echoAsync: (person) => person };
  await new Bootstrap().use(name === "tri" ? triple() : dubbo()).protocol({ name, port }).service({
    interface: Echo,
    ref,
    version: "1.0.0",
  }).start();
}
