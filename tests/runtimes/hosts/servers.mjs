// Mounts a provider under /rpc in each host named in the arguments, beside the host's own routes, and prints the ports.
import { once } from "node:events";
import { createServer } from "node:http";
import process from "node:process";
import express from "express";
import { WebSocketServer } from "ws";
import { requestListener, upgradeListener } from "../../../adapters/node/mod.ts";
import { http } from "../../../adapters/transport/http/mod.ts";
import { websocket } from "../../../adapters/transport/websocket/mod.ts";
import { Bootstrap } from "../../../mod.ts";
import { createDesk, Desk } from "./contract.ts";

const ANY_TYPE = { type: "*/*" };

const inExpress = (...parsers) => (app, ownRoute) =>
  createServer(express().use("/rpc", ...parsers, requestListener(app)).use(ownRoute));

const inFastify = (hook) => async (app, ownRoute) => {
  const fastify = (await import("fastify")).default();
  if (hook === "preHandler") {
    fastify.addContentTypeParser("application/cbor", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
  }
  fastify.addHook(hook, requestListener(app));
  fastify.all("/own/*", (request, reply) => ownRoute(request.raw, reply.hijack().raw));
  await fastify.ready();
  return fastify.server;
};

async function inNest(app, ownRoute) {
  await import("reflect-metadata");
  const [{ Inject, Module }, { NestFactory }] = await Promise.all([import("@nestjs/common"), import("@nestjs/core")]);
  app.reference({ interface: Desk });
  class Clerk {
    constructor(desk) {
      this.desk = desk;
    }
    onApplicationBootstrap() {
      return app.start();
    }
  }
  class Root {}
  Inject("desk")(Clerk, undefined, 0);
  Module({ providers: [{ provide: "desk", useValue: app.getCache().get(Desk) }, Clerk] })(Root);
  const nest = await NestFactory.create(Root, { logger: false });
  nest.use("/rpc", requestListener(app));
  nest.use("/injected", async (_request, response) => response.json(await nest.get(Clerk).desk.echo("Ada")));
  nest.use(ownRoute);
  return (await nest.init()).getHttpServer();
}

const HOSTS = {
  "node:http"(app, ownRoute) {
    const rpc = requestListener(app);
    return createServer((request, response) => rpc(request, response, () => ownRoute(request, response)));
  },
  "Express": inExpress(),
  "Express with every parser": inExpress(express.json(), express.urlencoded(), express.text(), express.raw()),
  "Express with raw": inExpress(express.raw(ANY_TYPE)),
  "Fastify": inFastify("onRequest"),
  "Fastify with its parsers": inFastify("preHandler"),
  "NestJS": inNest,
  "lenient json": inExpress(express.json({ strict: false })),
  "text": inExpress(express.text(ANY_TYPE)),
  "urlencoded": inExpress(express.urlencoded({ ...ANY_TYPE, extended: true })),
  "a reader that keeps nothing": inExpress((request, _response, next) => request.on("end", next).resume()),
};

async function start(name) {
  let release;
  const released = new Promise((resolve) => release = resolve);
  const mounted = { listen: false, contextpath: "/rpc", allowedOrigins: ["https://app.example"], payload: 65_536 };
  const app = new Bootstrap().use(http(), websocket())
    .protocol({ name: "http", ...mounted })
    .protocol({ name: "ws", ...mounted })
    .service({ interface: Desk, ref: createDesk(() => app.stop(), () => released) });
  const server = await HOSTS[name](app, (request, response) => {
    if (request.url === "/own/release") release();
    response.end(app.state);
  });
  server.on("upgrade", upgradeListener(app));
  if (name !== "node:http") {
    const own = new WebSocketServer({ noServer: true });
    server.on("upgrade", (request, socket, head) => {
      if (request.url === "/own/socket") own.handleUpgrade(request, socket, head, (peer) => peer.send("own"));
    });
  }
  await once(server.listen(0, "127.0.0.1"), "listening");
  return [name, server.address().port];
}

console.log(JSON.stringify(Object.fromEntries(await Promise.all(process.argv.slice(2).map(start)))));
