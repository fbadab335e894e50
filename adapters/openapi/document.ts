import type { MethodDescriptor, ServiceContract } from "../../mod.ts";
import { normalizePath } from "../../src/ports/address.ts";
import { checkKeys } from "../../src/service/spec.ts";
import { GROUP_HEADER, SERVICE_VERSION_HEADER, TIMEOUT_HEADER } from "../transport/http/headers.ts";
import { Components, type Json } from "./components.ts";
import { ErrorWriter, jsonContent } from "./errors.ts";
import { SchemaWriter } from "./schemas.ts";
import { fail, gatherServices, isServedOverHttp, type OpenApiService, type Service } from "./services.ts";

/** What a document says beyond its contracts. */
export interface OpenApiOptions {
  /** The API's name. @default the services' names */
  readonly title?: string;
  /** The document's own version. A service's goes beside its `interface`. @default "1.0.0" */
  readonly version?: string;
  /** Where the provider is, without its `contextpath`. @default the origin that the document is read from */
  readonly server?: string;
  /** The `http` protocol's `contextpath`, with which every path begins. */
  readonly contextpath?: string;
}

/** An OpenAPI document as plain JSON, which is yours to change. */
export interface OpenApiDocument {
  /** The version of the specification. */
  openapi: "3.1.0";
  /** The API's name and version. */
  info: { title: string; version: string } & Record<string, unknown>;
  /** One for each service. `x-left-out` names its methods that `http` cannot carry. */
  tags: { name: string; description?: string; "x-left-out"?: string[] }[];
  /** One for each method. */
  paths: Record<string, { post: Record<string, unknown> }>;
  /** What the paths share. */
  components: Record<string, Record<string, unknown>>;
  /** The rest, such as `servers` and `security`. */
  [field: string]: unknown;
}

const ARGUMENTS = { type: "array", description: "The arguments, in order", items: {} };

/** Not a parameter, because tools fill in an optional number, and calls would then get a deadline of 1 ms. */
const DEADLINE_NOTE = `To give a call a deadline, send its ms in the header ${TIMEOUT_HEADER}.`;

/** Describes how to call these services over the `http` protocol in JSON. Streams are left out, and named as such. */
export function openApi(
  services: readonly (ServiceContract | OpenApiService)[],
  options: OpenApiOptions = {},
): OpenApiDocument {
  checkKeys(options, ["title", "version", "server", "contextpath"], fail);
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined && typeof value !== "string") fail(`${key} must be a string`);
  }
  const all = gatherServices(services);
  const { title = all.map(({ contract }) => contract.name).join(", "), version = "1.0.0", server } = options;
  const base = normalizePath(options.contextpath);

  const components = new Components();
  const args = new SchemaWriter(components, "input");
  const results = new SchemaWriter(components, "output");
  const errors = new ErrorWriter(components, results);
  // Results are written first, so that where a schema's two sides differ, the plain name is the result's.
  const operations = all.flatMap((service) =>
    [...service.contract.methods.values()].filter(isServedOverHttp).map((method) => {
      const id = `${service.contract.name}.${method.name}`;
      const responses = { ...successOf(method, results, `${id}.Result`), ...errors.responses(method, id) };
      return { service, method, id, responses };
    })
  );
  const paths = operations.map(({ service, method, id, responses }) => {
    const { name } = service.contract;
    const post = {
      operationId: id,
      tags: [name],
      summary: method.name,
      ...(method.idempotent && { description: "Idempotent: it is safe to send again.", "x-idempotent": true }),
      parameters: headersOf(service),
      // Even a call with no arguments needs its content type, which clients send only with a body.
      requestBody: { required: true, content: jsonContent(bodyOf(method, args, `${id}.Argument`)) },
      responses,
    };
    return [`${base}/${encodeURIComponent(name)}/${encodeURIComponent(method.name)}`, { post }];
  });

  // The round trip drops unset fields, and leaves no object in two places.
  return JSON.parse(
    JSON.stringify({
      openapi: "3.1.0",
      info: { title, version, description: DEADLINE_NOTE },
      servers: [{ url: server?.replace(/\/+$/, "") || "/" }],
      // Only the provider's hooks know which calls need credentials.
      security: [{}, { credentials: [] }],
      tags: all.map(tagOf),
      paths: Object.fromEntries(paths),
      components: {
        schemas: components,
        responses: errors.shared(),
        securitySchemes: { credentials: { type: "http", scheme: "bearer" } },
      },
    }),
  );
}

function tagOf({ contract: { name, methods } }: Service): OpenApiDocument["tags"][number] {
  const leftOut = [...methods.values()].filter((method) => !isServedOverHttp(method)).map((method) => method.name);
  if (leftOut.length === 0) return { name };
  const description = `Left out, because http carries no streams or callbacks: ${leftOut.join(", ")}.`;
  return { name, description, "x-left-out": leftOut };
}

/** The header that chooses among exports by their group, or their version. There is none if no export has one. */
function choosingHeader(name: string, values: string[]): Json[] {
  const named = [...new Set(values)].filter(Boolean);
  // Without the header a call goes to the only export, or else to the one that has no such value.
  const required = named.length > 1 && !values.includes("");
  return named.length > 0 ? [{ name, in: "header", required, schema: { type: "string", enum: named } }] : [];
}

function headersOf({ exports }: Service): Json[] {
  const headers = [
    ...choosingHeader(GROUP_HEADER, exports.map(({ group }) => group)),
    ...choosingHeader(SERVICE_VERSION_HEADER, exports.map(({ version }) => version)),
  ];
  if (exports.some(({ hasToken }) => hasToken)) {
    const required = exports.every(({ hasToken }) => hasToken);
    headers.push({ name: "token", in: "header", required, schema: { type: "string" } });
  }
  return headers;
}

function bodyOf({ args: schemas }: MethodDescriptor, writer: SchemaWriter, hint: string): Json {
  if (!schemas) return ARGUMENTS;
  if (schemas.length === 0) return { ...ARGUMENTS, maxItems: 0 };
  const prefixItems = schemas.map((schema, i) => writer.item(schema, `${hint}${i + 1}`));
  const minItems = schemas.findLastIndex((schema) => !writer.mayBeUndefined(schema)) + 1;
  const list = { ...ARGUMENTS, prefixItems, minItems, maxItems: schemas.length };
  // A lone argument may come without its array.
  return schemas.length === 1 ? { anyOf: [list, prefixItems[0]] } : list;
}

function successOf({ kind, returns, strict }: MethodDescriptor, writer: SchemaWriter, hint: string): Json {
  if (kind === "oneway") {
    return { 202: { description: "Accepted. Its arguments are checked, and it runs, afterwards" } };
  }
  const undeclared = strict ? { type: "null" } : {};
  return {
    200: { description: "The result", content: jsonContent(returns ? writer.item(returns, hint) : undeclared) },
  };
}
