import { refusal, RpcError } from "../service/error.ts";
import type { Schema, SchemaIssue, SchemaResult } from "../service/schema.ts";
import { mapStream } from "./stream.ts";
import type { Call } from "./call.ts";

const MAX_ISSUES = 10, MAX_MESSAGE = 300, MAX_KEY = 100;
const STREAM_ITEM = "A stream item";

/** A schema's issues, within limits: as plain data, and as one sentence. */
export function describeIssues(found: readonly SchemaIssue[]): { issues: SchemaIssue[]; text: string } {
  const issues = found.slice(0, MAX_ISSUES).map(({ message, path = [] }) => ({
    message: message.slice(0, MAX_MESSAGE),
    path: path.map((step) => typeof step === "object" ? step.key : step)
      .map((key) => typeof key === "number" ? key : String(key).slice(0, MAX_KEY)),
  }));
  const reasons = issues.map(({ message, path }) => path.length ? `${path.join(".")}: ${message}` : message);
  return { issues, text: reasons.join("; ") };
}

/** The value as the schema gives it back. Throws if the schema found issues. */
function accepted(call: Call, what: string, result: SchemaResult<unknown>): unknown {
  if (!result.issues) return result.value;
  const { issues, text } = describeIssues(result.issues);
  throw new RpcError("invalid_argument", `${what} of ${call.service.key}.${call.method.name}: ${text}`, {
    data: { issues },
    neverRan: what !== STREAM_ITEM,
  });
}

/** The arguments as the schemas give them back: at once, unless a schema is asynchronous. */
export function validateArguments(call: Call, schemas: readonly Schema[]): unknown[] | Promise<unknown[]> {
  const { args } = call;
  // A caller with a newer contract may pass undefined for an optional argument that this one lacks.
  if (args.length > schemas.length && args.slice(schemas.length).some((extra) => extra !== undefined)) {
    const message = `${call.service.key}.${call.method.name} takes ${schemas.length} arguments, got ${args.length}`;
    throw refusal("invalid_argument", message);
  }
  const values = new Array<unknown>(schemas.length);
  for (let i = 0; i < schemas.length; i++) {
    const result = schemas[i]["~standard"].validate(args[i]);
    if (result instanceof Promise) return validateRest(call, schemas, values, i, result);
    values[i] = result.issues ? accepted(call, `Argument ${i + 1}`, result) : result.value;
  }
  return values;
}

async function validateRest(
  call: Call,
  schemas: readonly Schema[],
  values: unknown[],
  from: number,
  first: Promise<SchemaResult<unknown>>,
): Promise<unknown[]> {
  for (let i = from; i < schemas.length; i++) {
    const result = await (i === from ? first : schemas[i]["~standard"].validate(call.args[i]));
    values[i] = accepted(call, `Argument ${i + 1}`, result);
  }
  return values;
}

/** A bad item cancels the call, so that the caller hears of it whatever the handler does. */
export function validateInput(call: Call, input: AsyncIterable<unknown>, schema: Schema): AsyncIterable<unknown> {
  return mapStream(input, async (item) => {
    const result = await schema["~standard"].validate(item);
    try {
      return accepted(call, STREAM_ITEM, result);
    } catch (error) {
      call.cancel(error as RpcError);
      throw error;
    }
  });
}
