import type { FullPeer, Peer } from "./invocation.ts";

/** What a protocol knows of a caller. */
export interface PeerFacts extends Pick<Peer, "protocol" | "address" | "application" | "certificate"> {
  /** Those of the HTTP request or WebSocket upgrade. Never attachments, which a caller can put past a proxy. */
  readonly headers?: Iterable<readonly [string, string]>;
  /** Present where the peer stands for one request. Its `headers`, once set, are to be sent with the response. */
  readonly response?: { headers?: Headers };
}

/** What all copies of one peer share. */
interface PeerState {
  readonly facts: PeerFacts;
  headers?: Headers;
  cookies?: ReadonlyMap<string, string>;
  values?: Map<object, unknown>;
}

const STATE = Symbol.for("dunnart.peer.1");

function stateOf(peer: Peer): PeerState {
  return (peer as unknown as Record<symbol, PeerState>)[STATE];
}

function headersOf(state: PeerState): Headers {
  if (state.headers) return state.headers;
  const headers = state.headers = new Headers();
  for (const [name, value] of state.facts.headers ?? []) {
    try {
      headers.append(name, value);
    } catch { /* `Headers` cannot hold HTTP/2's pseudo-headers, which some hosts list with the others. */ }
  }
  return headers;
}

function decodeCookie(text: string): string {
  const value = text.trim().replace(/^"(.*)"$/, "$1");
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** Of two cookies with one name, a browser sends first the one whose path is more specific. That one counts. */
function parseCookies(header: string | null): Map<string, string> {
  const cookies = new Map<string, string>();
  for (const pair of header?.split(";") ?? []) {
    const equals = pair.indexOf("=");
    const name = pair.slice(0, Math.max(0, equals)).trim();
    if (name && !cookies.has(name)) cookies.set(name, decodeCookie(pair.slice(equals + 1)));
  }
  return cookies;
}

/** Not enumerable, so that logging a peer shows no cookie and copying one builds nothing. */
const ON_DEMAND: Record<string, PropertyDescriptor & ThisType<FullPeer>> = {
  headers: {
    get() {
      return headersOf(stateOf(this));
    },
  },
  cookies: {
    get() {
      return stateOf(this).cookies ??= parseCookies(this.headers.get("cookie"));
    },
  },
  responseHeaders: {
    get() {
      const { response } = stateOf(this).facts;
      return response && (response.headers ??= new Headers());
    },
  },
};

function complete(fields: object, state: PeerState): FullPeer {
  Object.defineProperty(fields, STATE, { value: state });
  // Each HTTP request has a peer, and `defineProperties` takes three times as long.
  Object.defineProperty(fields, "headers", ON_DEMAND.headers);
  Object.defineProperty(fields, "cookies", ON_DEMAND.cookies);
  return Object.defineProperty(fields, "responseHeaders", ON_DEMAND.responseHeaders) as FullPeer;
}

export function createPeer(facts: PeerFacts): FullPeer {
  const { headers: _, response: __, ...fields } = facts;
  return complete(fields, { facts });
}

/** The same caller with some fields changed. Its headers and values are shared with the original. */
export function changePeer(peer: Peer, changes: Partial<Peer>): FullPeer {
  const state = stateOf(peer);
  const { headers, cookies: _, responseHeaders: __, ...fields } = { ...changes };
  const shared = headers ? { facts: state.facts, values: state.values, headers } : state;
  return complete({ ...peer, ...fields }, shared);
}

export function isPeer(value: object): value is Peer {
  return STATE in value;
}

/** What `connection` hooks have set for all of a peer's calls. */
export function peerValues(peer: Peer): Map<object, unknown> {
  return stateOf(peer).values ??= new Map();
}
