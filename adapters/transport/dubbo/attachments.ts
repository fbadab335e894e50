import { type Attachments, RpcError } from "../../../mod.ts";
import type { Output } from "../../java/hessian/output.ts";
import type { Parser } from "../../java/hessian/parser.ts";
import { isStringTag } from "../../java/hessian/input.ts";
import { END } from "../../java/hessian/tokens.ts";
import { setOwn } from "../../java/types/shape.ts";

/** Carries the `credentials` setting. Java does not pass an attachment of this name on to the services that it calls. */
export const CREDENTIALS = "proxy-authorization";

/** Those that the protocol uses to address a call. Handlers do not see them, and callers cannot set them. */
export const RESERVED: ReadonlySet<string> = new Set([
  "path",
  "interface",
  "version",
  "group",
  "dubbo",
  "generic",
  "remote.application",
  "_TO",
]);

const MOST_ATTACHMENTS = 1024;

/** The attachments of a request or a reply, with the protocol's own set apart. */
export class Received {
  path: string | undefined = undefined;
  version: string | undefined = undefined;
  group: string | undefined = undefined;
  generic: string | undefined = undefined;
  application: string | undefined = undefined;
  timeout: string | undefined = undefined;
  countdown: string | undefined = undefined;
  credentials: string | undefined = undefined;
  rest: Attachments | undefined = undefined;
}

/** Java allows any object as a value. Here a number or a boolean becomes text, and the others are dropped. */
function readText(parser: Parser, recurring: boolean): string | undefined {
  if (isStringTag(parser.peek())) return recurring ? parser.name() : parser.string();
  const value = parser.value();
  return typeof value === "object" ? undefined : String(value);
}

/** `take` reads the value of each entry whose key is text. */
function readEntries(parser: Parser, take: (received: Received, key: string, parser: Parser) => void): Received {
  const received = new Received();
  if (!parser.enterMap()) return received;
  for (let count = 0; parser.peek() !== END; count++) {
    if (count === MOST_ATTACHMENTS) throw new RpcError("too_large", `There are over ${count} attachments`);
    const key = readText(parser, true);
    if (key === undefined) parser.value();
    else take(received, key, parser);
  }
  parser.byte();
  return received;
}

function takeOther(received: Received, key: string, parser: Parser): void {
  const value = readText(parser, false);
  if (value !== undefined) setOwn(received.rest ??= {}, key, value);
}

function takeFromRequest(received: Received, key: string, parser: Parser): unknown {
  switch (key) {
    case "path":
      return received.path = readText(parser, true);
    case "interface":
    case "dubbo":
      return readText(parser, true);
    case "version":
      return received.version = readText(parser, true);
    case "timeout":
      return received.timeout = readText(parser, false);
    case "remote.application":
      return received.application = readText(parser, true);
    case "group":
      return received.group = readText(parser, true);
    case "generic":
      return received.generic = readText(parser, true);
    case "_TO":
      return received.countdown = readText(parser, false);
    case CREDENTIALS:
      return received.credentials = readText(parser, false);
    default:
      return takeOther(received, key, parser);
  }
}

function takeFromReply(received: Received, key: string, parser: Parser): void {
  if (key === "dubbo") readText(parser, true);
  else takeOther(received, key, parser);
}

export function readRequestAttachments(parser: Parser): Received {
  return readEntries(parser, takeFromRequest);
}

export function readReplyAttachments(parser: Parser): Attachments | undefined {
  return readEntries(parser, takeFromReply).rest;
}

export function writeEntry(output: Output, key: string, value: string): void {
  if (typeof value !== "string") throw new RpcError("invalid_argument", "Attachments must map text to text");
  output.string(key);
  output.string(value);
}
