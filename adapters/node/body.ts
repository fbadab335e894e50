// A request's body, whether it is still in the socket or one of the host's body parsers has eaten it.
import type { IncomingMessage } from "node:http";
import { refusal, type RpcError } from "../../src/service/error.ts";
import { JSON_TYPE, mediaType } from "../transport/http/headers.ts";

/** Where Express, Fastify and NestJS leave what their parsers made. */
export interface ParsedBody {
  readonly body?: unknown;
  readonly rawBody?: unknown;
}

const encoder = new TextEncoder();

/** Nothing is read until the provider asks, so a caller that it refuses cannot make it hold a body. */
export function bodyOf(request: IncomingMessage, parsed: ParsedBody): ReadableStream<Uint8Array> {
  const wasEaten = request.readableEnded || request.readableDidRead;
  return new ReadableStream({
    pull(controller) {
      if (!wasEaten) return forward(request, controller);
      controller.enqueue(restore(request, parsed));
      controller.close();
    },
  }, { highWaterMark: 0 });
}

/** Passes on the rest of the body. Once the response is made, `discardBody` must end this. */
function forward(request: IncomingMessage, controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
  return new Promise((resolve, reject) => {
    const cutShort = (): void => reject(new Error("The body was cut short"));
    if (request.destroyed) return cutShort();
    request
      .on("data", (piece: Uint8Array) => controller.enqueue(new Uint8Array(piece)))
      .once("end", () => resolve(controller.close()))
      .once("close", cutShort)
      .resume();
  });
}

/** Reads what is left of a refused body into nothing, so that the connection can carry the next request. */
export function discardBody(request: IncomingMessage): void {
  if (!request.readableEnded) request.removeAllListeners("data").resume();
}

/** The bytes that were sent, or JSON that means the same. Throws where that is in doubt. */
function restore({ headers }: IncomingMessage, { body, rawBody }: ParsedBody): Uint8Array {
  const bytes = [rawBody, body].find((candidate) => candidate instanceof Uint8Array);
  if (bytes) return new Uint8Array(bytes);
  const length = headers["content-length"] === undefined ? undefined : Number(headers["content-length"]);
  if (length === 0) return new Uint8Array();
  if (body === undefined || mediaType(headers["content-type"]) !== JSON_TYPE) throw eaten("did not keep its bytes");
  if (typeof body === "string") {
    // Only the length tells the text of the whole body from a JSON string that was parsed.
    const fitting = [body, JSON.stringify(body)].map((text) => encoder.encode(text)).find((b) => b.length === length);
    if (fitting) return fitting;
    throw eaten("left text that may or may not be parsed");
  }
  if (!mayBeParsedJson(body, length)) throw eaten("did not parse it as plain JSON");
  return encoder.encode(JSON.stringify(body));
}

/** A form parser that is set to take any type makes an object of JSON too: an empty one, or one longer than its source. */
function mayBeParsedJson(body: unknown, length: number | undefined): boolean {
  const shortest = JSON.stringify(body, (_key, value) => {
    if (typeof value !== "number") return value;
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) throw eaten("may have rounded a large number");
    return 0;
  });
  if (shortest === "{}") return length === 2;
  if (length !== undefined) return encoder.encode(shortest).length <= length;
  // With no length to go by, only a list is sure not to be a form.
  return Array.isArray(body);
}

function eaten(what: string): RpcError {
  const fix = "mount requestListener() ahead of the body parsers";
  return refusal("invalid_argument", `The host's body parser read the request and ${what}: ${fix}`);
}
