import type { OutgoingHttpHeaders } from "node:http2";
import type { ProviderRecord } from "../../../../mod.ts";
import type { Call } from "../../../../src/adapter.ts";
import { CONTENT_TYPE, formatTimeout } from "../../../platform/grpc/headers.ts";
import { escapeText } from "../../http/headers.ts";
import * as H from "../shared/headers.ts";
import { isGeneric, isInvoked } from "../wrapper/consumer.ts";

/** Java's names for a path are taken as they are, `$` included. */
function pathSegment(name: string): string {
  return /^[\w.$-]*$/.test(name) ? name : encodeURIComponent(name.toWellFormed());
}

/** Writes the headers of the requests to one provider of one service. */
export class RequestHeads {
  readonly provider: ProviderRecord;
  readonly #prefix: string;
  readonly #fixed: OutgoingHttpHeaders;

  constructor(provider: ProviderRecord, application: string, compression: string | undefined) {
    const { service: { name, group, version }, parameters } = provider;
    this.provider = provider;
    this.#prefix = `/${(parameters.path || name).split("/").map(pathSegment).join("/")}/`;
    this.#fixed = {
      ":method": "POST",
      ":path": "",
      "content-type": CONTENT_TYPE,
      te: "trailers",
      "user-agent": H.USER_AGENT,
      [H.APPLICATION_HEADER]: escapeText(application, false),
      ...group && { [H.GROUP_HEADER]: escapeText(group, false) },
      ...version && { [H.SERVICE_VERSION_HEADER]: escapeText(version, false) },
      ...compression && { "grpc-encoding": compression, "grpc-accept-encoding": compression },
    };
  }

  /** All but the attachments. The timeout counts from `time`. `waits` is as `WAITS` says. */
  write(call: Call, time: number, waits: boolean): OutgoingHttpHeaders {
    const { method: { kind, javaName }, expiresAt, input, args } = call;
    const headers = { ...this.#fixed };
    const invoked = isInvoked(call);
    headers[":path"] = this.#prefix + (invoked ? "$invoke" : pathSegment(javaName));
    if (invoked) headers.generic = "true";
    if (expiresAt !== Infinity && kind !== "oneway") headers["grpc-timeout"] = formatTimeout(expiresAt - time);
    if (kind === "unary") return headers;
    const words = [kind, input && args.length > 0 && H.HAS_ARGUMENTS, isGeneric(call) && H.GENERIC, waits && H.WAITS];
    headers[H.CALL_HEADER] = words.filter(Boolean).join(" ");
    return headers;
  }
}
