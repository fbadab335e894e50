/** The error responses of the `http` protocol. */
import type { ErrorDescriptor, MethodDescriptor, RpcErrorCode } from "../../mod.ts";
import type { Components, Json } from "./components.ts";
import type { SchemaWriter } from "./schemas.ts";

interface BuiltIn {
  readonly name: string;
  readonly codes: readonly RpcErrorCode[];
  readonly description: string;
  /** It tells how a handler fared, which the caller of a one-way method never hears. */
  readonly needsReply?: true;
}

const BUILT_IN = new Map<number, BuiltIn>([
  [
    400,
    {
      name: "BadRequest",
      codes: ["invalid_argument", "serialization"],
      description: "The body cannot be read, or an argument does not fit: data.issues then has paths and messages",
    },
  ],
  [401, { name: "Unauthorized", codes: ["unauthorized"], description: "The credentials or token were refused" }],
  [403, { name: "OriginRefused", codes: ["unauthorized"], description: "The page's origin is not allowed" }],
  [404, { name: "NotFound", codes: ["not_found"], description: "There is no such service, group, version or method" }],
  [413, { name: "TooLarge", codes: ["too_large"], description: "The body is over the provider's limit" }],
  [415, { name: "NotJson", codes: ["invalid_argument"], description: "The body is compressed, or is not JSON" }],
  [
    500,
    {
      name: "Failed",
      codes: ["application", "internal", "serialization", "too_large"],
      description: "The call failed in a way that is not declared. The provider's log has the cause, under any errorId",
      needsReply: true,
    },
  ],
  [
    503,
    {
      name: "Unavailable",
      codes: ["unavailable", "limit_exceeded", "no_provider"],
      description: "The provider is stopping or overloaded",
    },
  ],
  [504, { name: "Timeout", codes: ["timeout"], description: "The deadline passed", needsReply: true }],
]);

export function jsonContent(schema: Json): Json {
  return { "application/json": { schema } };
}

function errorBody(status: number, code: Json, properties: Json, required: string[] = []): Json {
  return {
    type: "object",
    properties: {
      status: { type: "string", const: `${status}` },
      code: { type: "string", ...code },
      message: { type: "string" },
      name: { type: "string" },
      ...properties,
    },
    required: ["status", "code", "message", ...required],
  };
}

function builtInBody(status: number, { codes }: BuiltIn): Json {
  return errorBody(
    status,
    { enum: codes },
    {
      ...(codes.includes("application") && {
        applicationCode: { type: ["string", "number"] },
        errorId: { type: "string" },
      }),
      data: {},
      neverRan: { type: "boolean", description: "True if no handler ran, so that the call can be sent again" },
    },
  );
}

export class ErrorWriter {
  readonly #results: SchemaWriter;
  readonly #builtInBodies = new Map<number, Json>();

  constructor(components: Components, results: SchemaWriter) {
    this.#results = results;
    for (const [status, error] of BUILT_IN) {
      this.#builtInBodies.set(status, components.define(`dunnart.${error.name}`, builtInBody(status, error)));
    }
  }

  /** The document's `components.responses`. */
  shared(): Json {
    return Object.fromEntries([...BUILT_IN].map(([status, { name }]) => [name, this.#response(status, [], "")]));
  }

  /** A method's error responses, by status. */
  responses({ kind, errors }: MethodDescriptor, hint: string): Json {
    const hasReply = kind !== "oneway";
    const responses: Json = { default: { description: "The request was turned away before it became a call" } };
    for (const [status, { name, needsReply }] of BUILT_IN) {
      if (hasReply || !needsReply) responses[status] = { $ref: `#/components/responses/${name}` };
    }
    const declared = hasReply ? [...(errors?.values() ?? [])] : [];
    for (const { status } of declared) {
      responses[status] = this.#response(
        status,
        declared.filter((error) => error.status === status),
        hint,
      );
    }
    return responses;
  }

  #response(status: number, declared: ErrorDescriptor[], hint: string): Json {
    const texts = declared.map(({ code, message }) => (message === code ? code : `${code}: ${message}`));
    const bodies = declared.map((error) => this.#declaredBody(error, hint));
    if (BUILT_IN.has(status)) {
      texts.push(BUILT_IN.get(status)!.description);
      bodies.push(this.#builtInBodies.get(status)!);
    }
    return { description: texts.join("\n\n"), content: jsonContent(bodies.length > 1 ? { anyOf: bodies } : bodies[0]) };
  }

  #declaredBody({ code, status, data }: ErrorDescriptor, hint: string): Json {
    const properties = {
      applicationCode: { type: "string", const: code },
      declaredStatus: { type: "integer", const: status },
      data: data && this.#results.value(data, `${hint}.${code}`),
    };
    const hasData = data && !this.#results.mayBeUndefined(data);
    const required = ["applicationCode", "declaredStatus", ...(hasData ? ["data"] : [])];
    return { title: code, ...errorBody(status, { const: "application" }, properties, required) };
  }
}
