import type { ListenOptions } from "../../../src/adapter.ts";
import { tokensOf } from "../http/message.ts";
import { isOriginAllowed } from "../origins.ts";

export type Refusal = readonly [status: number, reason: string];

/** Why a request may not become a link, if it may not. */
export function checkUpgrade(
  url: URL,
  headers: Pick<Headers, "get">,
  peer: string,
  { path, allowedOrigins }: ListenOptions,
): Refusal | undefined {
  const base = new URL(`${path}/`, url).pathname;
  if (!`${url.pathname}/`.startsWith(base)) return [404, "This path is not the protocol's contextpath"];
  if (!tokensOf(headers.get("upgrade")).includes("websocket")) return [426, "Connect by WebSocket"];
  if (!isOriginAllowed(headers.get("origin"), url, peer, allowedOrigins)) {
    return [403, "This origin is not in the protocol's allowedOrigins"];
  }
}

/** The answer to a request that another server received, if it must be refused. */
export function refuseMounted(request: Request, peer: string, options: ListenOptions): Response | undefined {
  const refusal = checkUpgrade(new URL(request.url), request.headers, peer, options);
  if (!refusal) return undefined;
  const [status, reason] = refusal;
  return new Response(reason, { status, headers: status === 426 ? { upgrade: "websocket" } : {} });
}
