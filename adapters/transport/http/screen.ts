import { refusal, type ServerOptions } from "../../../src/adapter.ts";
import type { HttpResponse } from "../../platform/http/exchange.ts";
import { tokensOf } from "../../platform/http/message.ts";
import { isOriginAllowed } from "../../platform/origins.ts";
import { refusalLog } from "../../platform/sockets/refusals.ts";
import * as H from "./headers.ts";
import type { IncomingRequest } from "./mounted.ts";
import type { Responder } from "./response.ts";

/** Answers the requests that are no calls, from their heads alone. */
export class Screen {
  readonly #options: ServerOptions;
  readonly #reportOrigin;

  constructor(options: ServerOptions) {
    this.#options = options;
    this.#reportOrigin = refusalLog(options.log, "Refused a request from an origin that is not in allowedOrigins");
  }

  /** The response to a preflight, or to a request to turn away. `readable` tells whether its content type is served. */
  answer(request: IncomingRequest, responder: Responder, readable: boolean): HttpResponse | undefined {
    const { allowedOrigins, ssl, serialization } = this.#options;
    const { headers, method, url } = request;
    const refuse = (status: number, message: string): HttpResponse =>
      responder.failure(refusal(status === 403 ? "unauthorized" : "invalid_argument", message), undefined, status);
    const origin = headers.get("origin") ?? null;
    responder.headers.push(["vary", "origin"]);
    if (!isOriginAllowed(origin, url, request.address, allowedOrigins)) {
      // A page is not told why it was refused, so only this log can show the cause.
      this.#reportOrigin({ peer: request.address, origin: origin?.slice(0, 200) });
      return refuse(403, "This origin is not in the protocol's allowedOrigins");
    }
    if (origin) responder.headers.push(["access-control-allow-origin", origin], ["access-control-expose-headers", "*"]);
    const needsOwnListener = ssl && (ssl.serverTrustCertCollectionPath || url.protocol !== "https:");
    if (request.hostArguments && needsOwnListener) {
      return refuse(403, "A mounted provider cannot enforce sslEnabled");
    }
    if (method !== "POST") responder.headers.push(["allow", "POST, OPTIONS"]);
    if (method === "OPTIONS") {
      if (origin) responder.headers.push(...preflight(headers));
      return responder.empty(204);
    }
    if (method !== "POST") return refuse(405, `Calls go to POST ${this.#options.path}/<service>/<method>`);
    // No page can send either type to another site without a preflight, so a form cannot make a call.
    if (!readable) {
      return refuse(415, `Set Content-Type to ${H.JSON_TYPE}${serialization === "json" ? "" : ` or ${H.CBOR_TYPE}`}`);
    }
    if (tokensOf(headers.get("content-encoding")).some((coding) => coding !== "identity")) {
      responder.headers.push(["accept-encoding", "identity"]);
      return refuse(415, "Send the body uncompressed");
    }
  }
}

function preflight(headers: H.HeaderMap): H.HeaderList {
  return [
    ["access-control-allow-methods", "POST"],
    // Any header may be an attachment.
    ["access-control-allow-headers", headers.get("access-control-request-headers") ?? "content-type"],
    ["access-control-allow-private-network", "true"],
    ["access-control-max-age", "600"],
  ];
}
