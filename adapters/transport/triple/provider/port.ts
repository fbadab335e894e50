/** One port for HTTP/2 and HTTP/1.1. A connection's first bytes say which it speaks. */
import type { Link, LinkEvents, Listener, ListenOptions, Transport } from "../../../../src/adapter.ts";
import type { Timer } from "../../../util.ts";
import { ForwardingLink } from "../../../platform/forwarding_link.ts";
import { ALPN } from "../../../platform/http2/client.ts";
import { PREFACE } from "../../../platform/http2/frames.ts";
import { socketTransport } from "../../../platform/sockets/mod.ts";
import { refusalLog } from "../../../platform/sockets/refusals.ts";

type Version = "http1" | "http2";

/** As much as tells the preface from every method of HTTP/1. */
const OPENING = Array.from(PREFACE.slice(0, 4), (character) => character.charCodeAt(0));

/** Reads a link until its version shows, and then gives one that delivers everything from the start. */
function sniff(link: Link, decided: (version: Version, link: Link) => void, closed: () => void): void {
  const held: ((events: LinkEvents) => void)[] = [];
  const opening: number[] = [];
  let target: LinkEvents | undefined;
  let isDecided = false;
  const deliver = (event: (events: LinkEvents) => void): void => target ? event(target) : void held.push(event);
  const replay = new ForwardingLink(link, (events) =>
    queueMicrotask(() => {
      target = events;
      for (const event of held.splice(0)) event(events);
    }));
  link.start({
    data(chunk) {
      if (target) return target.data(chunk);
      const copy = new Uint8Array(chunk);
      held.push((events) => events.data(copy));
      if (isDecided) return;
      opening.push(...chunk.subarray(0, OPENING.length - opening.length));
      const mayBeHttp2 = opening.every((byte, i) => byte === OPENING[i]);
      isDecided = !mayBeHttp2 || opening.length === OPENING.length;
      if (isDecided) decided(mayBeHttp2 ? "http2" : "http1", replay);
    },
    drain: () => target?.drain?.(),
    end: () => isDecided ? deliver((events) => events.end ? events.end() : link.destroy()) : link.destroy(),
    close(error) {
      closed();
      deliver((events) => events.close(error));
    },
  });
}

/** Listens, and gives a transport for each version's server. The port is freed once both have closed theirs. */
export async function sharePort(options: ListenOptions): Promise<Record<Version, Transport>> {
  const { accepts, handshakeTimeout, log } = options;
  const acceptors = new Map<Version, (link: Link) => void>();
  const undecided = new Map<Link, Timer>();
  const report = refusalLog(log, "Refused a connection");

  function forget(link: Link): void {
    clearTimeout(undecided.get(link));
    undecided.delete(link);
  }

  const listener = (await socketTransport.listen({ ...options, alpn: ALPN }, (link) => {
    if (undecided.size >= accepts) {
      report({ peer: link.remoteAddress, reason: `${accepts} connections have sent nothing yet: raise accepts` });
      return link.destroy();
    }
    undecided.set(link, setTimeout(() => link.destroy(), handshakeTimeout));
    sniff(link, (version, replay) => {
      forget(link);
      const accept = acceptors.get(version);
      if (accept) accept(replay);
      else link.destroy();
    }, () => forget(link));
  }))!;

  function close(version: Version): Promise<void> {
    if (!acceptors.delete(version) || acceptors.size > 0) return Promise.resolve();
    for (const link of undecided.keys()) {
      forget(link);
      link.destroy();
    }
    return listener.close();
  }

  const transportFor = (version: Version): Transport => ({
    connect: socketTransport.connect,
    listen(_options, accept): Promise<Listener> {
      acceptors.set(version, accept);
      return Promise.resolve({ port: listener.port, close: () => close(version) });
    },
  });
  return { http1: transportFor("http1"), http2: transportFor("http2") };
}
