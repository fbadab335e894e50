import { Accepted, deferred, within } from "../../util.ts";
import { HttpConnection, type HttpListenOptions } from "./connection.ts";
import type { HttpHandler } from "./exchange.ts";
import { fromWebHandler, type WebHandler } from "./web_handler.ts";
import { hasSockets, socketTransport } from "../sockets/mod.ts";
import { refusalLog } from "../sockets/refusals.ts";

/** Connections over `accepts` that may be open at once, just to be told so. */
const MOST_REFUSED = 128;
/**
 * A drain keeps the port open for ten ticks of 10 ms. A client may dial before it has read that the server is stopping,
 * and `fetch` cannot tell that a refused request never ran. Ticks are counted, so that a stall does not use them up.
 */
const LAST_TICKS = 10, TICK = 10;

export interface HttpListener {
  readonly port: number;
  /** Frees the port, and resolves once the requests on their way have their replies. `close` may cut it short. */
  drain(): Promise<void>;
  /** Drops every connection, which fires the signals of their requests. */
  close(): Promise<void>;
}

/**
 * Serves HTTP/1.1 on our own sockets, because no one server API of the runtimes can cap connections, time a silent one
 * and check client certificates on them all. A response is sent whole, so it cannot be an endless stream. `path` and
 * `allowedOrigins` are for the handler to apply. Resolves to undefined on a runtime that has no listeners.
 */
export async function openListener(
  options: HttpListenOptions,
  handle: HttpHandler,
  transport = socketTransport,
): Promise<HttpListener | undefined> {
  if (!hasSockets()) return undefined;
  const connections = new Accepted<HttpConnection>();
  const report = refusalLog(options.log, "Refused an HTTP connection");
  const cutShort = deferred();
  let closed = false;
  let refused = 0;
  const { upgrade } = options;
  const handleUpgrade = upgrade && fromWebHandler((request, from) => upgrade(request, [from]));
  const route: HttpHandler = handleUpgrade
    ? (request) => (request.takeConnection ? handleUpgrade : handle)(request)
    : handle;

  const listener = (await transport.listen(options, (link) => {
    const over = connections.size - refused >= options.accepts;
    const reason = `The server has ${options.accepts} connections: raise its accepts`;
    if (over) report({ peer: link.remoteAddress, reason });
    if (closed || (over && refused >= MOST_REFUSED)) return link.destroy();
    const connection: HttpConnection = new HttpConnection(link, options, route, () => {
      connections.delete(connection);
      if (over) refused--;
    });
    connections.add(connection);
    if (over) {
      refused++;
      connection.refuse(503, "limit_exceeded", reason);
    } else if (connections.stopping) connection.drain();
  }))!;

  async function closeSoon(): Promise<void> {
    for (let left = connections.size > 0 ? LAST_TICKS : 0; left > 0; left--) await within(TICK, cutShort.promise);
    await listener.close();
  }

  return {
    port: listener.port,
    drain: () => connections.shut({ close: closeSoon }, (connection) => connection.drain()),
    close() {
      closed = true;
      cutShort.resolve();
      return connections.shut(listener, (connection) => connection.destroy());
    },
  };
}

/** The same for a handler of the standard `Request` and `Response`. */
export function listenHttp(options: HttpListenOptions, handle: WebHandler): Promise<HttpListener | undefined> {
  return openListener(options, fromWebHandler(handle));
}
