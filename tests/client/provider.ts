import { Bootstrap, defineService, RpcContext } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { websocket } from "@dunnart/rpc/ws";
import { z } from "zod";

export const Shop = defineService("test.Shop", {
  echo: { args: [z.unknown()], returns: z.unknown() },
  find: { args: [z.string()], errors: { NO_SUCH_ORDER: { status: 404, data: z.object({ id: z.string() }) } } },
  upload: { args: [z.instanceof(Blob)], returns: z.string() },
  tenant: { returns: z.string() },
  hold: { args: [] },
  holding: { returns: z.number() },
  note: { args: [z.string()], oneway: true },
  count: { args: [z.number()], yields: z.number() },
  sum: { receives: z.number(), returns: z.number() },
}, { strict: true });

/** Serves the shop on one port, to callers whose credentials are "fresh". */
export function startShop(port: number, service = {}) {
  let holding = 0;
  const ref = {
    echo: (value) => value,
    find(id) {
      throw Shop.errors.NO_SUCH_ORDER({ id });
    },
    upload: async (file) => `${file.name}: ${await file.text()}`,
    tenant: () => RpcContext.current().attachments.tenant,
    async hold() {
      const { signal } = RpcContext.current();
      holding++;
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      holding--;
    },
    holding: () => holding,
    note() {},
    async *count(to) {
      for (let n = 1; n <= to; n++) yield n;
    },
    sum: async (numbers) => (await Array.fromAsync(numbers)).reduce((a, b) => a + b, 0),
  };
  const shared = { port, contextpath: "/rpc", allowedOrigins: ["*"] };
  return new Bootstrap().use(http(), websocket())
    .protocol({ name: "http", ...shared }).protocol({ name: "ws", ...shared })
    .authenticate({ connection: (_peer, credentials) => credentials === "fresh" }, { strict: true })
    .service({ interface: Shop, ref, ...service })
    .start();
}
