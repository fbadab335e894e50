import { type Dispatcher, serveLinks, type Server, type ServerOptions } from "../../../../src/adapter.ts";
import { refusalLog } from "../../../platform/sockets/refusals.ts";
import { serve as serveHttp } from "../../http/server.ts";
import type { TripleOptions } from "../shared/options.ts";
import { Health } from "./health.ts";
import { MethodTable } from "./method_table.ts";
import { sharePort } from "./port.ts";
import { reflectionServices } from "./reflection.ts";
import { RequestReader } from "./request_reader.ts";
import { type ServerParts, TripleProvider } from "./session.ts";

/** Serves gRPC over HTTP/2, and on the same port the `http` protocol over either version. */
export async function serve(options: ServerOptions, dispatcher: Dispatcher, settings: TripleOptions): Promise<Server> {
  if (!options.listen) throw new TypeError("Protocol tri needs a port: remove listen: false");
  const { http1, http2 } = await sharePort(options);
  const json = await serveHttp({ ...options, serialization: undefined }, dispatcher, http1);
  const health = new Health(dispatcher);
  const builtIn = [health.service, ...settings.reflection === false ? [] : reflectionServices(dispatcher)];
  const parts: ServerParts = {
    options,
    dispatcher,
    reader: new RequestReader(new MethodTable(dispatcher, builtIn), options),
    respondInJson: json.respond,
    logRefusal: refusalLog(options.log, "Refused a connection: raise accepts"),
  };
  const grpc = await serveLinks("tri", http2, options, (link, over) => new TripleProvider(link, parts, over));
  return {
    port: grpc.port,
    async drain() {
      health.stop();
      await Promise.all([grpc.drain(), json.drain()]);
    },
    async close() {
      health.stop();
      await Promise.all([grpc.close(), json.close()]);
    },
  };
}
