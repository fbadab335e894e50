import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { app, pair } from "../support/apps.ts";
import { ReferenceConfig } from "../../mod.ts";

/** Every way from a proxy to a handler, by the settings of its protocol. */
const PROTOCOLS = {
  tcp: { name: "tcp" },
  ws: { name: "ws" },
  memory: { name: "memory" },
  "http with CBOR": { name: "http" },
  "http with JSON": { name: "http", serialization: "json" },
  dubbo: { name: "dubbo" },
};

export const REMOTE_ROUTES = Object.keys(PROTOCOLS);
export const ROUTES = [...REMOTE_ROUTES, "in-process"];
export const STREAM_ROUTES = ["tcp", "ws", "memory", "in-process"];

export const anyApp = (logged = []) => app(logged).use(http(), dubbo());

/** Like `pair`, over one of the routes. */
export async function pairOver(route, contract, ref, { provider = anyApp(), reference, service } = {}) {
  if (route !== "in-process") {
    return await pair(contract, ref, { protocol: PROTOCOLS[route], provider, consumer: anyApp(), reference, service });
  }
  await provider.service({ interface: contract, ref, scope: "local", ...service }).start();
  const proxy = await new ReferenceConfig({ interface: contract, ...reference }).get(provider);
  return { provider, consumer: provider, proxy, [Symbol.asyncDispose]: () => provider.stop() };
}

/** Calls an `http` provider as curl would. */
export function post(provider, path, args, headers = {}) {
  return fetch(`${provider.addresses()[0]}/${path}`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(args),
  });
}
