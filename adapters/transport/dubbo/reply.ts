/** The body of a reply: an outcome, a value or an exception, and attachments. Under any other status, a text. */
import type { Call } from "../../../src/invoker/call.ts";
import type { Attachments } from "../../../src/invoker/invocation.ts";
import { briefError, RpcError } from "../../../src/service/error.ts";
import { readReplyAttachments, writeEntry } from "./attachments.ts";
import { readThrowable, writeThrowable } from "../../java/calls/exceptions.ts";
import { type Frame, HESSIAN2, OK, SERIALIZATION, VERSION } from "./frame.ts";
import { build } from "../../java/hessian/build.ts";
import { malformed } from "../../java/hessian/input.ts";
import { preEncoded } from "../../java/hessian/output.ts";
import { type Limits, Parser } from "../../java/hessian/parser.ts";
import * as T from "../../java/hessian/tokens.ts";
import { encodingFailure, Writer } from "../../java/hessian/writer.ts";
import { ANY, setOwn, type Shape } from "../../java/types/shape.ts";
import { decodeRecord, encodeRecord } from "../../java/calls/record.ts";
import { isGeneric, type Request } from "./request.ts";
import { serializationName, textOf } from "./serializations.ts";
import { signatureOf } from "../../java/calls/signature.ts";
import { fromStatus, STATUS_OF } from "./status.ts";

const EXCEPTION = 0;
const VALUE = 1;
const NO_VALUE = 2;
/** Added to the outcome when attachments follow. */
const ATTACHED = 3;

/** How the caller wants its reply. */
export type ReplyForm = Pick<Request, "generic" | "takesAttachments">;

let attachmentsOpening: Uint8Array | undefined;

function finish(writer: Writer, form: ReplyForm, attachments: Attachments | undefined): Uint8Array {
  if (!form.takesAttachments) return writer.finish();
  writer.raw(
    attachmentsOpening ??= preEncoded((output) => {
      output.byte(T.MAP);
      writeEntry(output, "dubbo", VERSION);
    }),
  );
  for (const key in attachments) if (key !== "dubbo") writeEntry(writer, key, attachments[key]);
  writer.byte(T.END);
  return writer.finish();
}

/** Throws an `RpcError` if the value cannot be written. */
export function writeResult(call: Call, type: Shape, value: unknown, form: ReplyForm, limits: Limits): Uint8Array {
  const writer = new Writer(limits);
  const absent = (value === null || value === undefined) &&
    (type.guessed || type.kind === "any" || type.kind === "nullable");
  try {
    writer.int((absent ? NO_VALUE : VALUE) + (form.takesAttachments ? ATTACHED : 0));
    writer.generic = form.generic === "maps";
    if (!absent) writer.value(type, value);
    return finish(writer, form, call.replied);
  } catch (error) {
    throw encodingFailure(error, "serialization", `the result of ${call.service.key}.${call.method.name}`);
  }
}

/** An error that a handler threw is an exception under status OK, which Java does not retry. Others are statuses. */
export function statusFor(error: RpcError, form: ReplyForm | undefined): number {
  return error.code === "application" && form ? OK : STATUS_OF[error.code];
}

function encodeError(error: RpcError, form: ReplyForm | undefined, limits: Limits, replied?: Attachments): Uint8Array {
  const thrown = statusFor(error, form) === OK;
  const record = encodeRecord(error, limits, thrown ? undefined : replied);
  const writer = new Writer(limits);
  if (thrown) {
    writer.int(EXCEPTION + (form!.takesAttachments ? ATTACHED : 0));
    writeThrowable(writer, error, record, form!.generic !== undefined);
    return finish(writer, form!, replied);
  }
  writer.string(error.message);
  writer.binary(record);
  return writer.finish();
}

export function writeError(
  error: RpcError,
  form: ReplyForm | undefined,
  limits: Limits,
  replied?: Attachments,
): Uint8Array {
  try {
    return encodeError(error, form, limits, replied);
  } catch {
    return encodeError(briefError(error), form, { payload: Infinity, maxDepth: 2 });
  }
}

function attach(call: Call, attachments: Attachments | undefined): void {
  for (const key in attachments) setOwn(call.replyAttachments, key, attachments[key]);
}

function readStatus(frame: Frame, call: Call, limits: Limits): RpcError {
  const { flags, bytes, start, length } = frame;
  let record: unknown;
  try {
    const parser = new Parser(bytes, start, start + length, limits);
    if ((flags & SERIALIZATION) === HESSIAN2) {
      parser.string();
      if (parser.at < parser.end) record = parser.value();
    }
  } catch { /* The status alone still says what happened. */ }
  const own = decodeRecord(record, limits);
  attach(call, own?.attachments);
  return own?.error ?? fromStatus(frame.status, textOf(frame), call);
}

/** Gives the call's result, or throws its `RpcError`. Attachments go to the call. */
export function readReply(frame: Frame, call: Call, limits: Limits): unknown {
  const { flags, bytes, start, length } = frame;
  if (frame.status !== OK) throw readStatus(frame, call, limits);
  if ((flags & SERIALIZATION) !== HESSIAN2) {
    throw new RpcError(
      "serialization",
      `The provider replied in ${serializationName(flags)}: add hessian2 to its dubbo.protocol.prefer-serialization`,
    );
  }
  const parser = new Parser(bytes, start, start + length, limits);
  const flag = parser.int();
  if (flag < 0 || flag >= 2 * ATTACHED) throw malformed(`${flag} is no outcome of a call`);
  const outcome = flag % ATTACHED;
  // An exception has a stack trace and causes, none of which is built, so they get some levels of their own.
  const raw = outcome === NO_VALUE ? null : parser.value(outcome === EXCEPTION ? -32 : 0);
  if (flag >= ATTACHED) attach(call, readReplyAttachments(parser));
  if (outcome === EXCEPTION) throw readThrowable(raw, limits);
  return build(isGeneric(call) ? ANY : signatureOf(call.method).returns, raw);
}
