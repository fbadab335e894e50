/** Who may use the operations endpoint. */
import { equalsInConstantTime } from "../../src/invoker/authentication.ts";

const ADDRESS_OR_LOCALHOST = /^(localhost|\d+\.\d+\.\d+\.\d+|\[[\da-f:.]+\])$/;

export function hasToken({ headers }: Request, token: string | undefined): boolean {
  const given = /^bearer +(.+)$/i.exec(headers.get("authorization") ?? "")?.[1];
  return !!token && given !== undefined && equalsInConstantTime(given, token);
}

/** Why a request may have come from a web page, if it may. `names` are host names that the operator chose. */
export function suspicion(request: Request, names: readonly string[], token: string | undefined): string | undefined {
  const { headers } = request;
  // "none" is an address that the user typed.
  if (headers.has("origin") || (headers.get("sec-fetch-site") ?? "none") !== "none") {
    return "Web pages cannot use the operations endpoint";
  }
  // A site can point its own name at this address (DNS rebinding), and its pages then send neither header.
  const { hostname } = new URL(request.url);
  if (ADDRESS_OR_LOCALHOST.test(hostname) || names.includes(hostname) || hasToken(request, token)) return undefined;
  return "This host name is not known here: use an IP address or localhost, or send the qosToken as a bearer token";
}
