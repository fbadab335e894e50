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
const [text, maybeText] = [java.string(), java.nullable(java.string())];
const nested = (name, fields) => java.object(`dunnart.interop.wire.Bench$${name}`, fields);
const Order = nested("Order", {
  id: java.int(),
  status: text,
  placedAt: java.long(),
  buyer: nested("Buyer", { id: java.int(), name: text, vip: java.boolean(), phone: maybeText }),
  address: nested("Address", { country: text, city: text, street: text, zip: maybeText }),
  lines: java.list(nested("Line", { sku: text, title: text, qty: java.int(), price: java.double() })),
  total: java.double(),
  coupon: maybeText,
  note: maybeText,
});
const echoOf = (type) => ({ args: [type], returns: type });
const Echo = defineService("dunnart.interop.wire.Bench$Echo", {
  echo: echoOf(Person),
  echoAsync: echoOf(Person),
  order: echoOf(Order),
});

export async function serve(port, name = "dubbo") {
  const ref = { echo: (person) => person, echoAsync: (person) => person, order: (order) => order };
  await new Bootstrap().use(name === "tri" ? triple() : dubbo()).protocol({ name, port }).service({
    interface: Echo,
    ref,
    version: "1.0.0",
  }).start();
}
