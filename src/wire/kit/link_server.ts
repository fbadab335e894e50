import type { Server, ServerOptions } from "../../ports/protocol.ts";
import type { Link, Transport } from "../../ports/transport.ts";
import { refusal, type RpcError } from "../../service/error.ts";
import { Accepted } from "../../util/accepted.ts";

/** The provider's end of one connection. */
export interface ServedSession {
  /** Begins to serve, or turns the consumer away for this reason. */
  start(refused?: RpcError): void;
  /** Tells the consumer to go elsewhere, and closes after the last reply. */
  goAway(): void;
  /** Cancels its calls and closes now. */
  destroy(): void;
}

/** Serves a session on each link that a transport accepts, up to `accepts`. A session calls `over` when it has ended. */
export async function serveLinks(
  name: string,
  transport: Transport,
  options: ServerOptions,
  createSession: (link: Link, over: () => void) => ServedSession,
): Promise<Server> {
  const sessions = new Accepted<ServedSession>();

  function whyRefused(): RpcError | undefined {
    if (sessions.stopping) return refusal("unavailable", "the provider is stopping");
    if (sessions.size < options.accepts) return;
    return refusal("limit_exceeded", `the provider has ${options.accepts} connections: raise its accepts`);
  }

  function accept(link: Link): void {
    const refused = whyRefused();
    const session = createSession(link, () => sessions.delete(session));
    sessions.add(session);
    session.start(refused);
  }

  if (!options.listen && !transport.upgrade) throw new TypeError(`Protocol ${name} needs a port: remove listen: false`);
  const listener = options.listen ? await transport.listen(options, accept) : undefined;

  return {
    port: listener?.port,
    drain: () => sessions.shut(listener, (session) => session.goAway()),
    close: () => sessions.shut(listener, (session) => session.destroy()),
    fetch: transport.upgrade &&
      ((request, hostArguments) => transport.upgrade!(request, hostArguments, options, accept)),
  };
}
