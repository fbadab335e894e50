/** The two ends of a callback argument, for a protocol that carries one. */
import { attempt } from "../../invoker/filters.ts";
import { handlerStage } from "../../invoker/handler.ts";
import { createPeer, type PeerFacts } from "../../invoker/peer.ts";
import { createProxy } from "../../invoker/proxy.ts";
import type { Call } from "../../invoker/call.ts";
import type { Stage } from "../../ports/call.ts";
import type { ExportedMethod, ExportedService } from "../../ports/protocol.ts";
import type { ServiceContract } from "../../service/contract.ts";
import { ECHO, type ServiceId } from "../../service/method.ts";
import type { Logger } from "../../util/logger.ts";
import { now } from "../../util/time.ts";

/** The provider's end: a proxy whose calls go to `send`, each cancelled after `timeout` ms unless it sets its own. */
export function callbackProxy(
  contract: ServiceContract,
  id: ServiceId,
  send: Stage,
  { timeout, log }: { timeout: number; log: Logger },
): object {
  async function sendInTime(call: Call): Promise<unknown> {
    const allowed = call.timeout ?? timeout;
    if (allowed > 0) call.expiresAt = Math.min(call.expiresAt, now() + allowed);
    try {
      if (call.cancelled) throw call.cancelled;
      call.watchDeadline();
      const result = await send(call);
      call.release();
      return result;
    } catch (error) {
      call.release(error);
      throw error;
    }
  }
  return createProxy({ id, contract, generic: false, log, send: sendInTime });
}

/** The consumer's end: its object as a service that `provider` calls. Arguments are validated, and no filter runs. */
export function callbackService(
  contract: ServiceContract,
  id: ServiceId,
  object: object,
  { provider, log }: { provider: PeerFacts; log: Logger },
): ExportedService {
  const peer = createPeer(provider);
  const options = { filters: [], redactErrors: false, log };
  const methods = new Map<string, ExportedMethod>();
  for (const descriptor of [...contract.methods.values(), ECHO]) {
    const stage = handlerStage(descriptor, object, options);
    const invoke = (call: Call): Promise<unknown> => {
      call.peer = peer;
      return attempt(stage, call);
    };
    methods.set(descriptor.name, { service: id, descriptor, active: true, invoke });
  }
  return { id, methods };
}
