import type { ProviderEndpoint } from "../../cluster/endpoint.ts";
import { now, sleep, within } from "../../util/time.ts";
import type { Reference, ReferenceHost } from "./reference.ts";

/** Once one provider is connected, the others get this long, so that the first calls are already spread. */
const STRAGGLERS = 500;
const POLL = 100;
const WARN_AFTER = 2000;

/** Resolves when a provider is connected; rejects with the reason if none can be. */
async function reach(reference: Reference): Promise<void> {
  const endpoints: ProviderEndpoint[] = reference.discovery.directory.endpoints;
  if (endpoints.length === 0) throw reference.discovery.noProvider();
  if (reference.settings.lazy) return;
  const dials = endpoints.map((endpoint) => endpoint.connect());
  await Promise.any(dials).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
  await within(STRAGGLERS, Promise.allSettled(dials));
}

/** Dubbo's `check`. Where a registry may yet list a provider, it keeps looking for `maxWait` ms. */
export async function checkReference(
  runtime: Pick<ReferenceHost, "log" | "stopping">,
  reference: Reference,
  maxWait: number,
): Promise<void> {
  const began = now();
  let warned = false;
  reference.closed.throwIfAborted();
  while (reference.settings.check && !reference.isLocal) {
    try {
      return await reach(reference);
    } catch (error) {
      const hopeless = reference.discovery.fixed || (error as { code?: string }).code === "unauthorized";
      if (hopeless || now() - began >= maxWait) throw error;
      if (!warned && now() - began > WARN_AFTER) {
        warned = true;
        runtime.log.warn("Waiting for a provider", { error, checkReferenceTimeout: maxWait });
      }
    }
    await sleep(POLL);
    runtime.stopping.throwIfAborted();
    reference.closed.throwIfAborted();
  }
}
