import { type MethodDescriptor, RpcError, type RpcErrorCode, type ServiceId } from "../../../mod.ts";
import { type Call, type ChannelOptions, fromErrorRecord, refusal } from "../../../src/adapter.ts";
import { messageOf, quote } from "../../util.ts";
import { jsonFormOf, loadJsonForms, toJsonForm } from "../../platform/http/json_form.ts";
import { type Content, toBytes } from "../../platform/http/message.ts";
import { checkSize } from "./bytes.ts";
import { decodeEnvelope, encodeEnvelope } from "./envelope.ts";
import { decodeAndWeighJson, decodeJson } from "./json.ts";
import { writeJson } from "./json_writer.ts";
import { revive } from "./revive.ts";
import { decodeTripleResult, encodeTripleArguments } from "./triple.ts";
import * as H from "./headers.ts";

/** Who answers at an address: one of our providers, with or without CBOR, or some other Triple server. */
export type Dialect = "cbor" | "json" | "triple";

/** A POST. Its path is below the address's own. */
export interface Outgoing {
  readonly path: string;
  readonly headers: H.HeaderList;
  readonly body: Uint8Array;
  /** The deadline to tell the provider. It becomes a header only as the request leaves, since it may have to wait. */
  readonly expiresAt: number;
}

export interface Reply {
  readonly status: number;
  readonly headers: ReadonlyMap<string, string>;
  readonly body: Uint8Array;
}

const CODES = new Map<number, RpcErrorCode>([
  [400, "invalid_argument"],
  [401, "unauthorized"],
  [403, "unauthorized"],
  [404, "not_found"],
  [405, "not_found"],
  [408, "timeout"],
  [413, "too_large"],
  [415, "serialization"],
  [429, "limit_exceeded"],
  [431, "too_large"],
  [499, "cancelled"],
  [502, "unavailable"],
  [503, "unavailable"],
  [504, "timeout"],
]);

function commonHeaders(
  application: string,
  credentials: string | undefined,
  type: string,
  ours: boolean,
): H.HeaderList {
  const headers: H.HeaderList = [["content-type", type], ["accept", type]];
  headers.push([H.APPLICATION_HEADER, H.escapeText(application, ours)]);
  if (ours) headers.push([H.VERSION_HEADER, "1"], H.OWN_FEATURES);
  if (credentials) headers.push(["authorization", `Bearer ${H.escapeText(credentials, ours)}`]);
  return headers;
}

/** Our providers answer it once they have admitted the consumer. Any other server finds no such method. */
export function helloRequest({ application }: ChannelOptions, credentials: string | undefined): Outgoing {
  const body = new TextEncoder().encode("[]");
  return {
    path: `/${H.HELLO.join("/")}`,
    headers: commonHeaders(application, credentials, H.JSON_TYPE, true),
    body,
    expiresAt: Infinity,
  };
}

/** Throws unless the reply to a hello shows a provider that will take calls. */
export function readHello(reply: Reply, options: ChannelOptions): Dialect {
  const ours = reply.headers.has(H.VERSION_HEADER);
  const gatewayFailed = reply.status >= 502 && reply.status <= 504;
  if (ours ? reply.status !== 200 : gatewayFailed) throw readError(reply, options)[0];
  return dialectOf(reply);
}

export function dialectOf({ headers }: Reply): Dialect {
  if (!headers.has(H.VERSION_HEADER)) return "triple";
  return headers.get(H.SERIALIZATION_HEADER) === "json" ? "json" : "cbor";
}

/** Promised only if a Blob has to be read or a JSON form loaded. `values` tells whether the provider has that feature. */
export function callRequest(
  service: ServiceId,
  call: Call,
  dialect: Dialect,
  options: ChannelOptions,
  credentials: string | undefined,
  values: boolean,
): Outgoing | Promise<Outgoing> {
  const refuse = (error: unknown): never => {
    throw refusal(error instanceof RpcError ? error.code : "invalid_argument", messageOf(error), error);
  };
  try {
    const { method, sent } = call;
    const loading = dialect !== "cbor" && loadJsonForms(method);
    if (loading) return loading.then(() => callRequest(service, call, dialect, options, credentials, values), refuse);
    const args = dialect === "cbor" ? call.args : call.args.map((value, i) => toJsonForm(method.args?.[i], value));
    const { maxDepth, payload } = options;
    const ours = dialect !== "triple";
    const headers = commonHeaders(
      options.application,
      credentials,
      dialect === "cbor" ? H.CBOR_TYPE : H.JSON_TYPE,
      ours,
    );
    if (service.group) headers.push([H.GROUP_HEADER, H.escapeText(service.group, ours)]);
    if (service.version) headers.push([H.SERVICE_VERSION_HEADER, H.escapeText(service.version, ours)]);
    if (method.kind === "oneway" && ours) headers.push([H.ONEWAY_HEADER, "1"]);
    if (dialect !== "cbor") headers.push(...H.attachmentsToHeaders(sent, H.refuseAttachment));
    const receiver = { maxDepth: maxDepth + 1, payload, tables: false, values };
    const body = dialect === "cbor"
      ? encodeEnvelope(args, sent, receiver)
      : ours
      ? writeJson(args, receiver)
      : encodeTripleArguments(args, maxDepth);
    const path = `/${segment(service.name)}/${segment(ours ? method.name : method.javaName)}`;
    // Our providers take a one-way call's deadline as the time by which to accept it. Others would end the call then.
    const expiresAt = method.kind === "oneway" && !ours ? Infinity : call.expiresAt;
    const request = (content: Content): Outgoing => {
      const body = toBytes(content);
      checkSize("request", body.length, payload);
      return { path, headers, body, expiresAt };
    };
    return body instanceof Promise ? body.then(request).catch(refuse) : request(body);
  } catch (error) {
    return refuse(error);
  }
}

function segment(name: string): string {
  // URLs take these as steps along the path, escaped or not.
  if (/^\.{0,2}$/.test(name)) throw new Error(`${quote(name)} cannot be a name in a URL`);
  return encodeURIComponent(name).replaceAll("%24", "$");
}

/** The call's result, or else its error thrown. The reply's attachments go to the call either way. */
export function readResult(reply: Reply, call: Call, options: ChannelOptions): unknown {
  const failed = reply.status < 200 || reply.status > 299;
  const [content, attachments] = failed ? readError(reply, options, call.method) : readValue(reply, call, options);
  if (attachments) Object.assign(call.replyAttachments, attachments);
  if (failed) throw content;
  return content;
}

type WithAttachments<T> = [T, Record<string, string> | undefined];

function readValue({ headers, body }: Reply, { method }: Call, { maxDepth }: ChannelOptions): WithAttachments<unknown> {
  if (method.kind === "oneway") return [undefined, undefined];
  const type = H.mediaType(headers.get("content-type"));
  if (type === H.CBOR_TYPE) return decodeEnvelope(body, maxDepth);
  const attachments = H.attachmentsFromHeaders(headers);
  if (body.length > 0 && !/[/+]json$/.test(type)) {
    throw new RpcError(
      "serialization",
      `The reply is ${quote(type)}, not JSON: check that the address is a provider's`,
    );
  }
  const form = jsonFormOf(method.returns);
  if (form) return [form.read(decodeJson(body, maxDepth), "reply"), attachments];
  if (!headers.has(H.VERSION_HEADER)) return [decodeTripleResult(body, method.returns, maxDepth), attachments];
  const { value, mayHoldBigints } = decodeAndWeighJson(body, maxDepth);
  return [revive(method.returns, value, mayHoldBigints), attachments];
}

/** JSON has no dates or bigints, so a declared error's data gets them back from its schema, as a result does. */
function withRevivedData(record: unknown, method: MethodDescriptor | undefined): unknown {
  const { applicationCode, declaredStatus, data } = Object(record);
  const schema = declaredStatus && method?.errors?.get(applicationCode)?.data;
  return schema ? { ...record as object, data: revive(schema, data) } : record;
}

function readError(
  { status, headers, body }: Reply,
  { maxDepth }: ChannelOptions,
  method?: MethodDescriptor,
): WithAttachments<RpcError> {
  let record: unknown;
  let attachments;
  try {
    if (H.mediaType(headers.get("content-type")) === H.CBOR_TYPE) {
      [record, attachments] = decodeEnvelope(body, maxDepth + 3);
    } else {[record, attachments] = [
        withRevivedData(decodeJson(body, maxDepth + 3), method),
        H.attachmentsFromHeaders(headers),
      ];}
  } catch { /* A proxy's own page, perhaps. The status must do. */ }
  const { code, message, status: echoed } = Object(record);
  if (headers.has(H.VERSION_HEADER) && code) return [fromErrorRecord(record), attachments];
  const fromTriple = echoed === `${status}`;
  const text = typeof message === "string" ? message : undefined;
  if (fromTriple && status === 500 && /^Ambiguous mapping for '[^']*'/.test(text ?? "")) {
    const advice = "The Java method is overloaded: declare its parameters with the java types";
    return [new RpcError("not_found", advice, { data: { overloaded: /'(.*?)'/.exec(text!)![1] } }), attachments];
  }
  if (fromTriple && status === 500) return [new RpcError("application", text ?? "", { name: "Error" }), attachments];
  // A Java handler can send any status, so only the server's own refusals are certain.
  const noSuchMethod = status === 404 && /^Invoker (for \S+ )?not found/.test(text ?? "");
  const neverRan = fromTriple && (status === 415 || noSuchMethod);
  const explanation = `The server answered ${status}${text === undefined ? "" : `: ${quote(text)}`}${hintFor(status)}`;
  return [new RpcError(CODES.get(status) ?? "internal", explanation, { neverRan }), attachments];
}

function hintFor(status: number): string {
  if (status >= 300 && status < 400) return "; redirects are not followed, so give the final address";
  return status === 426 ? "; it speaks WebSocket, so use ws://" : "";
}
