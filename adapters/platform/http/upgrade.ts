import type { Link } from "../../../src/adapter.ts";

/** A connection that an HTTP server has given up, after reading a request's head from it. */
export interface TakenConnection {
  readonly socket: Link;
  /** The bytes that came behind the head. */
  readonly early: readonly Uint8Array[];
}

/**
 * What a server that can give up its connection passes to `fetch` beside a request to upgrade. Once the connection is
 * taken, that server must not send the response.
 */
export interface UpgradeOffer {
  /** The client's `host:port`, or empty. */
  readonly address: string;
  /** Undefined if the client has gone. */
  takeConnection(): TakenConnection | undefined;
}

export function findUpgradeOffer(hostArguments: readonly unknown[]): UpgradeOffer | undefined {
  return hostArguments.map(Object).find((argument) => typeof argument.takeConnection === "function");
}

/** Whether a request with this `Upgrade` header is for the WebSocket server. Other upgrades are served as requests. */
export function asksForWebSocket(upgrade: string | null | undefined): boolean {
  return upgrade?.toLowerCase() === "websocket";
}
