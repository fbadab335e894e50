import type { OutgoingHttpHeaders } from "node:http2";
import type { MethodDescriptor, ProviderRecord } from "../../../../mod.ts";
import type { Call } from "../../../../src/adapter.ts";
import { isGeneric } from "../../../java/calls/generic.ts";
import { CONTENT_TYPE, formatTimeout } from "../../../platform/grpc/headers.ts";
import { escapeText } from "../../http/headers.ts";
import * as H from "../shared/headers.ts";
import { isInvoked } from "../wrapper/consumer.ts";

/** Java's names for a path are taken as they are, `$` included. */
function pathSegment(name: string): string {
  return /^[\w.$-]*$/.test(name) ? name : encodeURIComponent(name.toWellFormed());
}

/** Writes the headers of the requests to one provider of one service. */
export class RequestHeads {
  readonly #prefix: string;
  readonly #fixed: OutgoingHttpHeaders;
  readonly #paths = new WeakMap<MethodDescriptor, string>();

  constructor(provider: ProviderRecord, application: string, compression: string | undefined) {
    const { service: { name, group, version }, parameters } = provider;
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

  /** All but the attachments. The timeout counts from `time`. With `waits`, the input follows the response's headers. */
  write(call: Call, time: number, waits: boolean): OutgoingHttpHeaders {
    const { method, method: { kind }, expiresAt, input, args } = call;
    const headers = { ...this.#fixed };
    if (isInvoked(call)) Object.assign(headers, { ":path": `${this.#prefix}$invoke`, generic: "true" });
    else headers[":path"] = this.#pathOf(method);
    if (expiresAt !== Infinity && kind !== "oneway") headers["grpc-timeout"] = formatTimeout(expiresAt - time);
    if (kind === "unary") return headers;
    const words = [kind, input && args.length > 0 && H.HAS_ARGUMENTS, isGeneric(call) && H.GENERIC, waits && H.WAITS];
    headers[H.CALL_HEADER] = words.filter(Boolean).join(" ");
    return headers;
  }

  #pathOf(method: MethodDescriptor): string {
    let path = this.#paths.get(method);
    if (!path) this.#paths.set(method, path = this.#prefix + pathSegment(method.javaName));
    return path;
  }
}
