import assert from "node:assert/strict";
import { z } from "zod";
import { defineService } from "../../mod.ts";
import { anyApp } from "../core/routes.ts";
import { projectOn } from "./support/project.ts";

const Orders = defineService("test.Orders", {
  find: { args: [z.string()], errors: { NO_SUCH_ORDER: { status: 404, data: z.object({ id: z.string() }) } } },
}, { strict: true });

const CONSUMER = `
  import { Bootstrap, defineService, ReferenceConfig } from "@dunnart/rpc";
  import { dubbo } from "@dunnart/rpc/dubbo";
  import { http } from "@dunnart/rpc/http";
  import { tcp } from "@dunnart/rpc/tcp";
  import { websocket } from "@dunnart/rpc/ws";

  await using app = new Bootstrap().use(tcp(), websocket(), http(), dubbo()).consumer({ timeout: 20000 });
  const seen = [];
  for (const url of JSON.parse(Deno.args[0])) {
    const orders = await new ReferenceConfig({ interface: defineService("test.Orders", { find: {} }), url }).get(app);
    const failure = (id) => orders.find(id).catch((error) => ({ ...error, message: error.message }));
    seen.push([await failure("7"), await failure("crash")]);
  }
  console.log(JSON.stringify(seen));
`;

Deno.test("a released consumer gets a declared error's code and data, and a masked one's id", async () => {
  const logged = [];
  await using provider = anyApp(logged);
  for (const name of ["tcp", "ws", "http", "dubbo"]) provider.protocol({ name, port: 0 });
  const find = (id) => Promise.reject(id === "crash" ? new Error("s3cret") : Orders.errors.NO_SUCH_ORDER({ id }));
  await provider.service({ interface: Orders, ref: { find } }).start();
  using project = projectOn("released");
  project.write("consumer.js", CONSUMER);
  const seen = await project.ask("consumer.js", provider.addresses());
  assert.equal(seen.length, 4);
  for (const [{ code, applicationCode, data }, masked] of seen) {
    assert.deepEqual([code, applicationCode, data], ["application", "NO_SUCH_ORDER", { id: "7" }]);
    assert.equal(masked.code, "application");
    assert.ok(logged.some(({ errorId }) => errorId && masked.message.endsWith(errorId)), masked.message);
  }
});
