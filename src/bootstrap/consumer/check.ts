import type { ProviderEndpoint } from "../../cluster/endpoint.ts";
import { now, sleep, within } from "../../util/time.ts";
import type { Reference, ReferenceHost } from "./reference.ts";

/** Once one provider is connected, the others get this long, so that the first calls are already spread. */
const STRAGGLERS = 500;
const POLL = 100;
const WARN_AFTER = 2000;
/** The longest wait for a registry to say what else it lists. */
const LOOK_WAIT = 1000;

/** Resolves when a provider is connected; rejects with the reason if none can be. */
async function reach(reference: Reference): Promise<void> {
  const endpoints: ProviderEndpoint[] = reference.discovery.directory.endpoints;
  if (endpoints.length === 0) throw reference.discovery.noProvider();
  if (reference.settings.lazy) return;
  const dials = endpoints.map((endpoint) => endpoint.connect());
  await Promise.any(dials).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
  await within(STRAGGLERS, Promise.allSettled(dials));
}

/** The error, with what the registries list in the service's place if nobody offers it. */
async function explained({ discovery }: Reference, error: unknown): Promise<unknown> {
  const isUnlisted = (): boolean => discovery.directory.endpoints.length === 0;
  if (isUnlisted()) await within(LOOK_WAIT, discovery.otherOffers.look());
  return isUnlisted() ? discovery.noProvider() : error;
}

/** Dubbo's `check`. Where a registry may yet list a provider, it keeps looking for `maxWait` ms. */
export async function checkReference(
  host: Pick<ReferenceHost, "log" | "stopping">,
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
      if (hopeless || now() - began >= maxWait) throw await explained(reference, error);
      if (!warned && now() - began > WARN_AFTER) {
        warned = true;
        const fields = { error: await explained(reference, error), checkReferenceTimeout: maxWait };
        host.log.warn("Waiting for a provider", fields);
      }
    }
    await sleep(POLL);
    host.stopping.throwIfAborted();
    reference.closed.throwIfAborted();
  }
}
