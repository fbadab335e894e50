/** A provider with no state, so any number of them can run. */
import process from "node:process";
import { Bootstrap, type ServiceImplementation } from "@dunnart/rpc";
import { tcp } from "@dunnart/rpc/tcp";
import { Shipping } from "../contracts.ts";

const { NAME = "shipping", PORT = "20880" } = process.env;
const DAY = 24 * 60 * 60 * 1000;

const shipping: ServiceImplementation<typeof Shipping> = {
  quote: ({ grams }) => ({
    price: 400 + 150 * Math.ceil(grams / 500),
    arrives: new Date(Date.now() + (grams > 2000 ? 5 : 2) * DAY),
    quotedBy: NAME,
  }),
};

const app = await new Bootstrap()
  .use(tcp())
  .application("shipping")
  .protocol({ name: "tcp", port: Number(PORT) })
  .service({ interface: Shipping, ref: shipping })
  .stopOnSignal()
  .start();

const [address] = app.addresses();
console.log(`${NAME} (pid ${process.pid}) serves ${address}`);
process.send?.(address); // to start.ts
