import { OPERATIONS_PARAMETER, QOS_DEFAULTS } from "../../src/observe/endpoint_address.ts";
import { hostPort } from "../../src/util/host_port.ts";
import type { Feature } from "../../src/ports/feature.ts";
import type { Host } from "../../src/ports/host.ts";
import { within } from "../../src/util/time.ts";
import { listenHttp } from "../platform/http/listener.ts";
import { listenError } from "../platform/sockets/errors.ts";
import { routes } from "./routes.ts";

const ACCEPTS = 256;
const REQUEST_TIMEOUT = 5000;
/** How long a stop waits for replies that are on their way. */
const GRACE = 500;

export interface Endpoint extends Feature {
  readonly url: string;
}

export async function openEndpoint(host: Host): Promise<Endpoint> {
  const { qosHost = QOS_DEFAULTS.qosHost, qosPort = QOS_DEFAULTS.qosPort } = host.application;
  const options = {
    host: qosHost,
    port: Math.max(0, qosPort),
    path: "",
    allowedOrigins: [],
    handshakeTimeout: REQUEST_TIMEOUT,
    accepts: ACCEPTS,
    log: host.log,
  };
  const listener = await listenHttp(options, routes(host)).catch((cause) => {
    const fix = { host: "qosHost to one it has", port: "qosPort" };
    const { message } = listenError(qosHost, options.port, cause?.cause ?? cause, fix);
    throw new Error(`Cannot open the operations endpoint (qosHost, qosPort): ${message}`, { cause });
  });
  if (!listener) {
    throw new TypeError(
      "This runtime cannot open the operations endpoint: set qosEnable: false, and use metricsText()",
    );
  }
  const address = hostPort(qosHost, listener.port);
  const url = `http://${address}`;
  host.log.info("The operations endpoint is open", { url });
  return {
    url,
    parameters: { [OPERATIONS_PARAMETER]: address },
    async close() {
      await within(GRACE, listener.drain());
      await listener.close();
    },
  };
}
