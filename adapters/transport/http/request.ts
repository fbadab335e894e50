import type { MethodDescriptor } from "../../../mod.ts";
import {
  Call,
  type Dispatcher,
  type ExportedMethod,
  type ExportedService,
  refusal,
  returnsStream,
  serviceId,
  takesStream,
  ValueDecoder,
} from "../../../src/adapter.ts";
import { jsonFormOf } from "../../platform/http/json_form.ts";
import { decodeEnvelope } from "./envelope.ts";
import * as H from "./headers.ts";
import { decodeAndWeighJson } from "./json.ts";
import { accepts, revive } from "./revive.ts";

/** The service and method that end a URL's path. */
export function routeOf(pathname: string, contextPath: string): [string, string] {
  const names = pathname.split("/").slice(1).map(H.unescapeText);
  const base = contextPath.split("/").slice(1).map(H.unescapeText);
  const underBase = base.every((name, i) => name === names[i]);
  const namesBoth = names.length >= base.length + 2 && !names.slice(-2).includes("");
  if (!underBase || !namesBoth) {
    throw refusal("not_found", `Calls go to POST ${contextPath}/<service>/<method>`);
  }
  return names.slice(-2) as [string, string];
}

/** A header's text. Our own consumers escape what a header cannot hold. */
export function headerText(headers: H.HeaderMap, name: string): string | undefined {
  const value = headers.get(name);
  return value && headers.has(H.VERSION_HEADER) ? H.unescapeText(value) : value;
}

/** The methods that a request may mean: one, or Java's overloads of one name. */
export function findMethods(
  dispatcher: Dispatcher,
  headers: H.HeaderMap,
  [name, method]: [string, string],
): ExportedMethod[] {
  const service = findService(dispatcher, headers, name);
  const exact = service.methods.get(method);
  if (exact && headers.has(H.VERSION_HEADER)) return [exact];
  const overloads = [...service.methods.values()].filter((one) => one !== exact && one.descriptor.javaName === method);
  if (exact) return [exact, ...overloads];
  return overloads.length > 0 ? overloads : [dispatcher.findMethod(service.id, method)];
}

function findService(dispatcher: Dispatcher, headers: H.HeaderMap, name: string): ExportedService {
  const group = headerText(headers, H.GROUP_HEADER) ?? headers.get("rest-service-group");
  const version = headerText(headers, H.SERVICE_VERSION_HEADER) ?? headers.get("rest-service-version");
  const id = serviceId(name, group, version);
  if (headers.has(H.VERSION_HEADER)) return dispatcher.findService(id);
  // As in Java, curl may leave out the group or version. Unlike Java, we never ignore one that it names.
  const fitting = [...dispatcher.services()].filter(({ id: offered }) =>
    offered.name === name && (group === undefined || offered.group === id.group) &&
    (version === undefined || offered.version === id.version)
  );
  return fitting.length === 1 ? fitting[0] : dispatcher.findService(id);
}

export function readCall(
  methods: ExportedMethod[],
  headers: H.HeaderMap,
  body: Uint8Array,
  maxDepth: number,
): [method: ExportedMethod, call: Call, memory: number] {
  let [method] = methods;
  let args: unknown;
  let attachments;
  let memory = 0;
  if (H.mediaType(headers.get("content-type")) === H.CBOR_TYPE) {
    const decoder = new ValueDecoder();
    [args, attachments] = decodeEnvelope(body, maxDepth + 1, decoder);
    memory = decoder.lastSize;
  } else {
    let json: unknown = [];
    if (body.length > 0) ({ value: json, memory } = decodeAndWeighJson(body, maxDepth + 1));
    // Our own consumers always send the list of arguments.
    const isList = body.length === 0 || (headers.has(H.VERSION_HEADER) && Array.isArray(json));
    const read = ({ descriptor }: ExportedMethod): unknown[] => {
      const list = isList ? json as unknown[] : listOf(descriptor, json);
      return list.map((value, i) => {
        const schema = descriptor.args?.[i];
        return jsonFormOf(schema)?.read(value, "request") ?? revive(schema, value);
      });
    };
    if (methods.length > 1) method = methods.find((one) => fits(one.descriptor, read(one))) ?? method;
    args = read(method);
    attachments = H.attachmentsFromHeaders(headers);
  }
  if (!Array.isArray(args)) throw refusal("invalid_argument", "The arguments must be an array");
  const call = new Call(method.service, method.descriptor, args);
  refuseStreams(call);
  call.sent = attachments;
  return [method, call, memory];
}

export function refuseStreams({ service, method: { name, kind } }: Call): void {
  if (!takesStream(kind) && !returnsStream(kind)) return;
  throw refusal(
    "invalid_argument",
    `${service.key}.${name} is a stream, which http cannot carry: use protocol ws or tcp`,
  );
}

function fits({ args: schemas }: MethodDescriptor, args: unknown[]): boolean {
  return !schemas || (args.length <= schemas.length && schemas.every((schema, i) => accepts(schema, args[i])));
}

/** A body is the list of arguments, or a method's one argument. Where it could be either, it is the list. */
function listOf({ args: schemas }: MethodDescriptor, json: unknown): unknown[] {
  if (!Array.isArray(json)) {
    const nothing = json === null || (typeof json === "object" && Object.keys(json).length === 0);
    return schemas?.length === 0 && nothing ? [] : [json];
  }
  if (schemas?.length !== 1) return json;
  const takes = (value: unknown): boolean => accepts(schemas[0], revive(schemas[0], value));
  return takes(json) && !(json.length === 1 && takes(json[0])) ? [json] : json;
}
