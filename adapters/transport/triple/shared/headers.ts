/** The headers that Triple and Dunnart add to gRPC's, and attachments as metadata. */
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http2";
import { type Attachments, RpcError } from "../../../../mod.ts";
import { quote } from "../../../util.ts";
import { headerOf } from "../../../platform/grpc/headers.ts";
import { attachmentsFromHeaders, attachmentsToHeaders } from "../../http/headers.ts";
import { DETAILS_HEADER } from "./status_details.ts";

export { APPLICATION_HEADER, GROUP_HEADER, SERVICE_VERSION_HEADER } from "../../http/headers.ts";

/** In a response's headers: its message is an exception, although its status is OK. */
export const EXCEPTION_HEADER = "tri-exception-code";
/** The number is the version of the additions below. A caller that says this gets `ERROR_HEADER`. */
export const USER_AGENT = "dunnart/1";
/** For a call that is not plain unary: its kind, then any of the words below. */
export const CALL_HEADER = "dunnart-call";
/** The first message holds the arguments that come before the input stream. */
export const HAS_ARGUMENTS = "arguments";
/** The caller has no contract, so its messages are wrapped whatever the method is. */
export const GENERIC = "generic";
/** The caller reads its input stream only once the response has begun, so that a refusal does not use it up. */
export const WAITS = "waits";
/** A reading of the caller's clock, for this request and those that follow on its connection. */
export const CLOCK_HEADER = "dunnart-sent";
/** A trailer with the whole `RpcError`. */
export const ERROR_HEADER = "dunnart-error-bin";
/** Takes the place of `Bearer` for credentials that are not printable ASCII, and so are percent-encoded. */
export const ESCAPED_SCHEME = "Dunnart-Escaped ";
/** In plain gRPC, the binary headers that stand for text which is not ASCII. */
const TEXT_HEADER = "dunnart-text";

/** What HTTP/2 counts for each header besides its name and value. */
const HEADER_OVERHEAD = 32;
const BASE64_LIST = /^[\w+/=, -]*$/;

/** Headers and trailers that many calls have, and that are never attachments. Java repeats its deadline as `timeout`. */
const USUAL = new Set([
  ...["content-type", "te", "user-agent", "date", "timeout", "accept-encoding", "authorization"],
  ...["grpc-timeout", "grpc-status", "grpc-message", "grpc-encoding", "grpc-accept-encoding", DETAILS_HEADER],
  ...["tri-service-version", "tri-service-group", "tri-consumer-appname", EXCEPTION_HEADER],
  ...[CALL_HEADER, CLOCK_HEADER, ERROR_HEADER],
]);

/** In plain gRPC, a `-bin` header is an attachment of that same name, in base64. Under the wrapper it is text. */
export function readAttachments(headers: IncomingHttpHeaders, isPlainGrpc: boolean): Attachments | undefined {
  let texts: Map<string, string> | undefined;
  let binary: Attachments | undefined;
  for (const name in headers) {
    if (name.startsWith(":") || USUAL.has(name)) continue;
    const value = [headers[name]].flat().join(", ");
    const staysBinary = isPlainGrpc && isOwnBinary(name) && !headerOf(headers, TEXT_HEADER)?.split(" ").includes(name);
    if (staysBinary) (binary ??= {})[name] = value;
    else (texts ??= new Map()).set(name, value);
  }
  const attachments = texts && attachmentsFromHeaders(texts);
  return binary ? { ...attachments, ...binary } : attachments;
}

function isOwnBinary(name: string): boolean {
  return /^(?!grpc-|dunnart-)[\w.-]+-bin$/.test(name);
}

/** Adds attachments to `headers`. Throws an `RpcError` if one cannot be a header, or together they pass `limit`. */
export function writeAttachments(
  headers: OutgoingHttpHeaders,
  attachments: Attachments,
  isPlainGrpc: boolean,
  limit: number,
): void {
  const texts: [string, string][] = [];
  for (const [key, value] of Object.entries(attachments)) {
    const name = key.toLowerCase();
    if (isPlainGrpc && isOwnBinary(name)) {
      if (!BASE64_LIST.test(value)) throw unfit(key, "its name ends in -bin, so give its value in base64");
      headers[name] = value;
    } else if (isPlainGrpc && name === "authorization" && /^[ -~]*$/.test(value)) headers[name] = value;
    else if (key !== "timeout") texts.push([key, value]);
  }
  const written = attachmentsToHeaders(Object.fromEntries(texts), (key) => {
    throw unfit(key, "give it another name");
  });
  for (const [name, value] of written) headers[name] = value;
  const encoded = written.map(([name]) => name).filter((name) => name.endsWith("-bin"));
  if (isPlainGrpc && encoded.length > 0) headers[TEXT_HEADER] = encoded.join(" ");
  checkSize(headers, limit);
}

/** Headers over the peer's limit would cost the whole connection. */
export function checkSize(headers: OutgoingHttpHeaders, limit: number): void {
  let size = 0;
  for (const name in headers) size += name.length + `${headers[name]}`.length + HEADER_OVERHEAD;
  if (size <= limit) return;
  throw new RpcError("too_large", `The attachments take ${size} bytes as headers, over the limit of ${limit}`);
}

function unfit(key: string, fix: string): RpcError {
  return new RpcError("invalid_argument", `The attachment ${quote(key)} cannot be a gRPC header: ${fix}`);
}
