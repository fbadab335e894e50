import type { Peer } from "./invocation.ts";
import type { ExportedMethod } from "../ports/protocol.ts";
import type { RpcError } from "../service/error.ts";
import { returnsStream } from "../service/method.ts";
import { mapStream } from "../service/stream.ts";
import { ignore } from "../util/deferred.ts";
import { decodeValue, encodeValue } from "../wire/cbor.ts";
import { Call } from "./call.ts";

/** Both sides get their own copy, so that moving a service to another process changes nothing. */
function copy<T>(value: T): T {
  return decodeValue(encodeValue(value), 1000) as T;
}

/** Calls a service of the same application, through its whole provider chain. */
export async function invokeLocal(
  find: () => ExportedMethod,
  outer: Call,
  peer: Peer,
  token?: string,
): Promise<unknown> {
  if (outer.cancelled) throw outer.cancelled;
  const method = find();
  const call = new Call(method.service, method.descriptor, copy(outer.args));
  call.peer = peer;
  call.input = outer.input && mapStream(outer.input, copy);
  call.sent = token ? { ...outer.sent, token } : { ...outer.sent };
  if (outer.method.kind === "oneway") {
    return void method.invoke(call).then(() => call.finish(), (error) => call.finish(error));
  }

  call.expiresAt = outer.expiresAt;
  const cancel = (reason: RpcError): void => call.cancel(reason);
  const finish = (error?: unknown): void => {
    outer.offCancel(cancel);
    if (call.replied) Object.assign(outer.replyAttachments, call.replied);
    call.finish(error);
  };
  /** A handler that ignores its signal must not hold up its caller. */
  const unlessCancelled = <T>(work: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      if (call.cancelled) reject(call.cancelled);
      call.onCancel(reject);
      work.finally(() => call.offCancel(reject)).then(resolve, reject);
    });

  outer.onCancel(cancel);
  const result = method.invoke(call);
  if (!returnsStream(call.method.kind)) {
    result.then(() => finish(), finish);
    return copy(await unlessCancelled(result));
  }

  const opening = result.then((items) => (items as AsyncIterable<unknown>)[Symbol.asyncIterator]());
  opening.catch(finish);
  call.onCancel(() => void opening.then((source) => source.return?.()).catch(ignore).finally(finish));
  const source = await unlessCancelled(opening);
  const next = (): Promise<IteratorResult<unknown>> => {
    const step = source.next();
    step.then(({ done }) => done && finish(), finish);
    return unlessCancelled(step);
  };
  return mapStream({ [Symbol.asyncIterator]: () => ({ next }) }, copy);
}
