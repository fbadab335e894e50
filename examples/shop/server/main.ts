/** The public server: the page, its calls and its stream, all on one Express port. */
import { Buffer } from "node:buffer";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { Bootstrap } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { requestListener, upgradeListener } from "@dunnart/rpc/node";
import { openApi } from "@dunnart/rpc/openapi";
import { staticRegistry } from "@dunnart/rpc/static";
import { tcp } from "@dunnart/rpc/tcp";
import { websocket } from "@dunnart/rpc/ws";
import express from "express";
import { Accounts, Shipping, Shop } from "../contracts.ts";
import { accounts, authenticator } from "./accounts.ts";
import { createShop } from "./shop.ts";
import { Store } from "./store.ts";

const { PORT = "3000", SHIPPING = "tcp://127.0.0.1:20880" } = process.env;
const contextpath = "/rpc";
const store = new Store();

const app = new Bootstrap()
  .use(http(), websocket(), tcp(), staticRegistry())
  // A page's stream never ends, so a stop waits this long for calls and then cuts it.
  .application({ name: "shop", shutwait: 2000 })
  .protocol({ name: "http", listen: false, contextpath })
  .protocol({ name: "ws", listen: false, contextpath })
  .authenticate(authenticator, { strict: true })
  .registry({ protocol: "static", providers: SHIPPING.split(",") })
  .reference({ interface: Shipping, loadbalance: "roundrobin", timeout: 3000 });

await app
  .service({ interface: Accounts, ref: accounts, register: false })
  .service({ interface: Shop, ref: createShop(store, app.getCache().get(Shipping)), register: false })
  .stopOnSignal()
  .start();

const apiDocument = openApi([Accounts, Shop], { title: "Shop", contextpath });

const web = express()
  .use(contextpath, requestListener(app))
  .use(express.static(fileURLToPath(new URL("../dist", import.meta.url))))
  .get("/openapi.json", (_request, response) => response.json(apiDocument))
  .get("/photos/:id", async (request, response) => {
    const photo = store.find(request.params.id)?.photo;
    if (!photo) return response.sendStatus(404);
    response.type(photo.type).set("x-content-type-options", "nosniff").send(Buffer.from(await photo.arrayBuffer()));
  });

const server = web.listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  const { port } = server.address() as AddressInfo;
  console.log(`The shop (pid ${process.pid}) is open at http://127.0.0.1:${port}`);
});
server.on("upgrade", upgradeListener(app));

await app.await();
server.close();
