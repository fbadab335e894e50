/** The body of a reply: an outcome, a value or an exception, and attachments. Under any other status, a text. */
import { type Attachments, RpcError } from "../../../mod.ts";
import { briefError, type Call } from "../../../src/adapter.ts";
import { isAbsent } from "../../java/calls/arguments.ts";
import { EXCEPTION_DEPTH, readThrowable, writeThrowable } from "../../java/calls/exceptions.ts";
import { goesAsException, nameOf } from "../../java/calls/failures.ts";
import { isGeneric } from "../../java/calls/generic.ts";
import { decodeRecord, encodeRecord } from "../../java/calls/record.ts";
import { signatureOf } from "../../java/calls/signature.ts";
import { build } from "../../java/hessian/build.ts";
import { malformed } from "../../java/hessian/input.ts";
import { preEncoded } from "../../java/hessian/output.ts";
import { type Limits, Parser } from "../../java/hessian/parser.ts";
import * as T from "../../java/hessian/tokens.ts";
import { encodingFailure, Writer } from "../../java/hessian/writer.ts";
import { ANY, setOwn, type Shape } from "../../java/types/shape.ts";
import { readReplyAttachments, writeEntry } from "./attachments.ts";
import { type Frame, HESSIAN2, OK, SERIALIZATION, VERSION } from "./frame.ts";
import { hasApacheClasses, type Request } from "./request.ts";
import { serializationName, textOf } from "./serializations.ts";
import { fromStatus, STATUS_OF } from "./status.ts";

const EXCEPTION = 0;
const VALUE = 1;
const NO_VALUE = 2;
/** Added to the outcome when attachments follow. */
const ATTACHED = 3;

let attachmentsOpening: Uint8Array | undefined;

function finish(writer: Writer, form: Request, attachments: Attachments | undefined): Uint8Array {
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
export function writeResult(call: Call, type: Shape, value: unknown, form: Request, limits: Limits): Uint8Array {
  const writer = new Writer(limits);
  const absent = isAbsent(type, value);
  try {
    writer.int((absent ? NO_VALUE : VALUE) + (form.takesAttachments ? ATTACHED : 0));
    writer.generic = form.generic === "maps";
    if (!absent) writer.value(type, value);
    return finish(writer, form, call.replied);
  } catch (error) {
    throw encodingFailure(error, "serialization", `the result of ${nameOf(call)}`);
  }
}

export function statusFor(error: RpcError, request: Request | undefined, call?: Call): number {
  return request && goesAsException(error, call) ? OK : STATUS_OF[error.code];
}

function encodeException(
  error: RpcError,
  request: Request,
  limits: Limits,
  call?: Call,
  replied?: Attachments,
): Uint8Array {
  const record = encodeRecord(error, limits);
  const writer = new Writer(limits);
  writer.int(EXCEPTION + (request.takesAttachments ? ATTACHED : 0));
  writeThrowable(writer, error, record, {
    generic: request.generic !== undefined,
    apache: hasApacheClasses(request),
    throws: call ? signatureOf(call.method).throws : [],
  });
  return finish(writer, request, replied);
}

function encodeStatusText(error: RpcError, limits: Limits, replied?: Attachments): Uint8Array {
  const record = encodeRecord(error, limits, replied);
  const writer = new Writer(limits);
  writer.string(error.message);
  writer.binary(record);
  return writer.finish();
}

/** The body that goes with `statusFor`. It does not throw. */
export function writeError(error: RpcError, request: Request | undefined, limits: Limits, call?: Call): Uint8Array {
  if (call) error = call.fitToSend(error);
  const thrown = statusFor(error, request, call) === OK;
  const encode = (error: RpcError, limits: Limits, replied?: Attachments): Uint8Array =>
    thrown ? encodeException(error, request!, limits, call, replied) : encodeStatusText(error, limits, replied);
  try {
    return encode(error, limits, call?.replied);
  } catch (cause) {
    const fault = encodingFailure(cause, "serialization", "the error");
    return encode(briefError(error, call?.fitToSend(fault) ?? fault), { payload: Infinity, maxDepth: 2 });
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
  const raw = outcome === NO_VALUE ? null : parser.value(outcome === EXCEPTION ? EXCEPTION_DEPTH : 0);
  if (flag >= ATTACHED) attach(call, readReplyAttachments(parser));
  const { returns, throws } = signatureOf(call.method);
  if (outcome === EXCEPTION) throw readThrowable(raw, limits, throws, call.method.errors);
  return build(isGeneric(call) ? ANY : returns, raw);
}
