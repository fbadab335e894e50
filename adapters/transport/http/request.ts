import type { Attachments, MethodDescriptor } from "../../../mod.ts";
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
import { decodeAndWeighJson, type DecodedJson } from "./json.ts";
import { revive } from "./revive.ts";
import { accepts, isForArrays } from "./schemas.ts";

const NO_ARGUMENTS: DecodedJson = { value: [], memory: 0, mayHoldBigints: false };

/** The service and method that end a URL's path. */
export function routeOf(pathname: string, contextPath: string): [string, string] {
  const last = pathname.lastIndexOf("/");
  const before = pathname.lastIndexOf("/", last - 1);
  const namesBoth = before >= 0 && before + 1 < last && last + 1 < pathname.length;
  if (!namesBoth || !isUnder(contextPath, pathname.slice(0, before))) {
    throw refusal("not_found", `Calls go to POST ${contextPath}/<service>/<method>`);
  }
  return [H.unescapeText(pathname.slice(before + 1, last)), H.unescapeText(pathname.slice(last + 1))];
}

function isUnder(base: string, path: string): boolean {
  if (base === path) return true;
  const names = path.split("/").map(H.unescapeText);
  return base.split("/").every((name, i) => H.unescapeText(name) === names[i]);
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
  const found = exact ? [exact] : [];
  for (const one of service.methods.values()) if (one !== exact && one.descriptor.javaName === method) found.push(one);
  return found.length > 0 ? found : [dispatcher.findMethod(service.id, method)];
}

function findService(dispatcher: Dispatcher, headers: H.HeaderMap, name: string): ExportedService {
  const group = headerText(headers, H.GROUP_HEADER) ?? headers.get("rest-service-group");
  const version = headerText(headers, H.SERVICE_VERSION_HEADER) ?? headers.get("rest-service-version");
  const id = serviceId(name, group, version);
  if (headers.has(H.VERSION_HEADER)) return dispatcher.findService(id);
  // As in Java, curl may leave out the group or version. Unlike Java, we never ignore one that it names.
  const fitting: ExportedService[] = [];
  for (const service of dispatcher.services()) {
    const { id: offered } = service;
    const fits = offered.name === name && (group === undefined || offered.group === id.group) &&
      (version === undefined || offered.version === id.version);
    if (fits) fitting.push(service);
  }
  return fitting.length === 1 ? fitting[0] : dispatcher.findService(id);
}

/** What a request asks to run, and the memory that its arguments take. */
export interface ReadCall {
  readonly method: ExportedMethod;
  readonly call: Call;
  readonly size: number;
}

/** Keeps nothing of `body`. */
export function readCborCall([method]: ExportedMethod[], body: Uint8Array, maxDepth: number): ReadCall {
  const decoder = new ValueDecoder();
  const [args, attachments] = decodeEnvelope(body, maxDepth + 1, decoder);
  if (!Array.isArray(args)) throw refusal("invalid_argument", "The arguments must be an array");
  return { method, call: newCall(method, args, attachments), size: decoder.lastSize };
}

/** Keeps nothing of `body`. */
export function readJsonCall(
  methods: ExportedMethod[],
  body: Uint8Array,
  maxDepth: number,
  headers: H.HeaderMap,
): ReadCall {
  const { value: json, memory, mayHoldBigints } = body.length > 0
    ? decodeAndWeighJson(body, maxDepth + 1)
    : NO_ARGUMENTS;
  // Our own consumers always send the list of arguments.
  const isList = body.length === 0 || (headers.has(H.VERSION_HEADER) && Array.isArray(json));
  const read = ({ descriptor }: ExportedMethod): unknown[] => {
    const list = isList ? json as unknown[] : listOf(descriptor, json);
    return list.map((value, i) => {
      const schema = descriptor.args?.[i];
      return jsonFormOf(schema)?.read(value, "request") ?? revive(schema, value, mayHoldBigints);
    });
  };
  const method = methods.length > 1 && methods.find((one) => fits(one.descriptor, read(one))) || methods[0];
  return { method, call: newCall(method, read(method), H.attachmentsFromHeaders(headers)), size: memory };
}

function newCall({ service, descriptor }: ExportedMethod, args: unknown[], attachments: Attachments | undefined): Call {
  const call = new Call(service, descriptor, args);
  refuseStreams(call);
  call.sent = attachments;
  return call;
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
  const wantsArray = isForArrays(schemas[0]);
  if (wantsArray === false) return json;
  if (wantsArray && json.length > 1) return [json];
  const takes = (value: unknown): boolean => accepts(schemas[0], revive(schemas[0], value));
  return takes(json) && !(json.length === 1 && takes(json[0])) ? [json] : json;
}
