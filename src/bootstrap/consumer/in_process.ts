import { Call } from "../../invoker/call.ts";
import { createPeer, type PeerFacts } from "../../invoker/peer.ts";
import type { Logger } from "../../util/logger.ts";
import type { ExportedMethod } from "../../ports/protocol.ts";
import { briefError, fromErrorRecord, type RpcError, toErrorRecord } from "../../service/error.ts";
import { returnsStream } from "../../service/method.ts";
import { inputFailure, mapStream } from "../../invoker/stream.ts";
import { abandon } from "../../util/callbacks.ts";
import { ignore } from "../../util/deferred.ts";
import { ANY_DEPTH, decodeValue, encodeBody, type Receiver } from "../../wire/cbor/codec.ts";

const SELF: Receiver = { maxDepth: ANY_DEPTH, payload: Infinity, packed: true, tables: false, values: true };

/** Both sides get their own copy, so that moving a service to another process changes nothing. Promised for a Blob. */
function copy<T>(value: T): T | Promise<T> {
  const decode = (bytes: Uint8Array): T => decodeValue(bytes, ANY_DEPTH) as T;
  const body = encodeBody(value, SELF);
  return body instanceof Uint8Array ? decode(body) : body.then(decode);
}

/** A callback is the one argument that is not data, so it is passed as it is. */
function copyArguments({ args, method: { callbacks } }: Call): unknown[] | Promise<unknown[]> {
  if (!callbacks) return copy(args);
  const isCallback = (i: number): boolean => callbacks.some(({ index }) => index === i);
  const data = copy(args.map((value, i) => isCallback(i) ? null : value));
  return Promise.resolve(data).then((copies) => copies.map((value, i) => isCallback(i) ? args[i] : value));
}

function copyOfReply(call: Call, value: unknown): unknown {
  try {
    const copied = copy(value);
    return copied instanceof Promise ? copied.catch((fault) => Promise.reject(call.fitToSend(fault))) : copied;
  } catch (fault) {
    throw call.fitToSend(fault as RpcError);
  }
}

/** A handler's error as a connection would give it: with a copy of its data, and without its cause. */
async function throwCopy(call: Call, error: RpcError): Promise<never> {
  if (error.code !== "application") throw error;
  let record;
  try {
    record = await copy(toErrorRecord(error));
  } catch (fault) {
    throw briefError(error, call.fitToSend(fault as RpcError));
  }
  throw fromErrorRecord(record);
}

/** Leaving this stream closes nothing: the end of the call does that. */
function streamOf(
  next: () => Promise<IteratorResult<unknown>>,
  map?: (item: unknown) => unknown,
): AsyncIterable<unknown> {
  return mapStream({ [Symbol.asyncIterator]: () => ({ next }) }, map);
}

/** The caller's stream as a connection would give it: its failure cancels the call, and it ends with the call. */
function inputOf(call: Call, items: AsyncIterable<unknown>): AsyncIterable<unknown> {
  const source = items[Symbol.asyncIterator]();
  const failed = (cause: unknown): never => {
    call.cancel(inputFailure(cause));
    throw cause;
  };
  call.onFinish(() => abandon(source));
  const read = async (): Promise<IteratorResult<unknown>> => {
    const step = await source.next();
    return step.done ? step : { value: await copy(step.value) };
  };
  return streamOf(() => call.unlessCancelled(read().catch(failed)));
}

/** Calls a service of the same application, through its whole provider chain. */
export async function invokeLocal(
  find: () => ExportedMethod,
  outer: Call,
  caller: PeerFacts,
  token: string | undefined,
  log: Logger,
): Promise<unknown> {
  if (outer.cancelled) throw outer.cancelled;
  let args = copyArguments(outer);
  if (!Array.isArray(args)) args = await outer.unlessCancelled(args);
  const method = find();
  const call = new Call(method.service, method.descriptor, args);
  call.peer = createPeer(caller);
  call.input = outer.input && inputOf(call, outer.input);
  call.sent = token ? { ...outer.sent, token } : { ...outer.sent };
  if (outer.method.kind === "oneway") {
    return void method.invoke(call).then(() => call.finish(), (error) => {
      call.finish(error);
      log.warn("A one-way call failed", { service: call.service.key, method: call.method.name, error });
    });
  }

  call.expiresAt = outer.expiresAt;
  const cancel = (reason: RpcError): void => call.cancel(reason);
  const finish = (error?: unknown): void => {
    outer.offCancel(cancel);
    if (call.replied) Object.assign(outer.replyAttachments, call.replied);
    call.finish(error);
  };
  const fail = (error: RpcError): Promise<never> => throwCopy(call, error);

  outer.onCancel(cancel);
  const result = method.invoke(call).catch(fail);
  if (!returnsStream(call.method.kind)) {
    result.then(() => finish(), finish);
    return copyOfReply(call, await call.unlessCancelled(result));
  }

  const opening = result.then((items) => (items as AsyncIterable<unknown>)[Symbol.asyncIterator]());
  opening.catch(finish);
  call.onCancel(() => void opening.then((source) => source.return?.()).catch(ignore).finally(finish));
  const source = await call.unlessCancelled(opening);
  return streamOf(() => {
    const step = source.next().catch(fail);
    step.then(({ done }) => done && finish(), finish);
    return call.unlessCancelled(step);
  }, (item) => copyOfReply(call, item));
}
