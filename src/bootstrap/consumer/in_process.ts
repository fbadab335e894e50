import { Call } from "../../invoker/call.ts";
import { createPeer, type PeerFacts } from "../../invoker/peer.ts";
import type { Logger } from "../../util/logger.ts";
import type { ExportedMethod } from "../../ports/protocol.ts";
import { briefError, fromErrorRecord, RpcError, toErrorRecord } from "../../service/error.ts";
import { returnsStream } from "../../service/method.ts";
import { mapStream } from "../../invoker/stream.ts";
import { abandon } from "../../util/callbacks.ts";
import { ignore } from "../../util/deferred.ts";
import { messageOf } from "../../util/text.ts";
import { decodeValue, encodeValue } from "../../wire/cbor/codec.ts";

/** Both sides get their own copy, so that moving a service to another process changes nothing. */
function copy<T>(value: T): T {
  return decodeValue(encodeValue(value), 1000) as T;
}

/** A handler's error as a connection would give it: with a copy of its data, and without its cause. */
function throwCopy(error: RpcError): never {
  if (error.code !== "application") throw error;
  let record;
  try {
    record = copy(toErrorRecord(error));
  } catch {
    throw briefError(error);
  }
  throw fromErrorRecord(record);
}

/** Copies of a stream's items. Leaving it closes nothing: the end of the call does that. */
function copies(next: () => Promise<IteratorResult<unknown>>): AsyncIterable<unknown> {
  return mapStream({ [Symbol.asyncIterator]: () => ({ next }) }, copy);
}

/** The caller's stream as a connection would give it: its failure cancels the call, and it ends with the call. */
function inputOf(call: Call, items: AsyncIterable<unknown>): AsyncIterable<unknown> {
  const source = items[Symbol.asyncIterator]();
  const failed = (cause: unknown): never => {
    call.cancel(new RpcError("cancelled", `The input stream failed: ${messageOf(cause)}`, { cause }));
    throw cause;
  };
  call.onFinish(() => abandon(source));
  const read = async (): Promise<IteratorResult<unknown>> => await source.next();
  return copies(() => call.unlessCancelled(read().catch(failed)));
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
  const method = find();
  const call = new Call(method.service, method.descriptor, copy(outer.args));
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

  outer.onCancel(cancel);
  const result = method.invoke(call).catch(throwCopy);
  if (!returnsStream(call.method.kind)) {
    result.then(() => finish(), finish);
    return copy(await call.unlessCancelled(result));
  }

  const opening = result.then((items) => (items as AsyncIterable<unknown>)[Symbol.asyncIterator]());
  opening.catch(finish);
  call.onCancel(() => void opening.then((source) => source.return?.()).catch(ignore).finally(finish));
  const source = await call.unlessCancelled(opening);
  return copies(() => {
    const step = source.next().catch(throwCopy);
    step.then(({ done }) => done && finish(), finish);
    return call.unlessCancelled(step);
  });
}
