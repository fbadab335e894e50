/** The only file that knows nats.ws. It speaks the NATS protocol over one link, and never reconnects. */

import {
  type Authenticator,
  connect,
  type ConnectionOptions,
  createInbox,
  credsAuthenticator,
  ErrorCode,
  headers as makeHeaders,
  type NatsConnection,
  type NatsError,
} from "nats.ws";
import type { Link } from "../../../src/adapter.ts";
import { deferred, ignore, messageOf, quote } from "../../util.ts";
import { NatsFailure } from "./failure.ts";

/** A server that misses this many pings, this far apart, is given up well inside the default lease. */
const PINGS = { maxPingOut: 3, pingInterval: 1000 };

/** The most of a server's greeting that is kept to explain a failure. */
const GREETING_LIMIT = 65536;

interface ClientOptions {
  /** Shown in the server's monitoring. */
  readonly name: string;
  readonly user?: string;
  readonly pass?: string;
  readonly token?: string;
  /** The text of a `.creds` file. */
  readonly creds?: string;
  readonly inboxPrefix?: string;
  readonly encrypted: boolean;
  /** For the handshake. */
  readonly timeout: number;
}

export interface Message {
  readonly subject: string;
  readonly reply: string;
  readonly data: Uint8Array;
  /** Zero except on the server's own notices. */
  readonly status: number;
  /** Empty if the header is absent. */
  header(name: string): string;
}

export interface Client {
  /** Gives undefined when nothing listens on the subject. Rejects with a `NatsFailure`. */
  request(
    subject: string,
    data: string,
    timeout: number,
    headers?: Record<string, string>,
  ): Promise<string | undefined>;
  /** Receives on a new subject, until `close` or until `ended` is called. */
  listen(receive: (message: Message) => void, ended: (error: Error) => void): { inbox: string; close(): void };
  /** Whether the server is a node of a cluster. */
  readonly clustered: boolean;
  /** Resolves, with the reason, once the link is released. */
  readonly closed: Promise<Error>;
}

function authenticatorFor(creds: string): Authenticator {
  const authenticator = credsAuthenticator(new TextEncoder().encode(`${creds.replaceAll("\r", "")}\n`));
  try {
    authenticator("trial");
  } catch {
    throw new TypeError("creds does not hold a user JWT and its seed, as a NATS .creds file does");
  }
  return authenticator;
}

/** A link dressed as the little of a WebSocket that nats.ws uses, so that any transport can carry it. */
function asWebSocket(link: Link, encrypted: boolean) {
  const closed = deferred<Error>();
  const decoder = new TextDecoder();
  let greeting: string | undefined = "";
  let problem: Error | undefined;

  function inspect(text: string): void {
    const refusal = /^-ERR '(.*)'/m.exec(text)?.[1];
    if (refusal) {
      const hint = /auth/i.test(refusal) ? "; check username and password, token or creds" : "";
      problem = new NatsFailure(hint ? "refused" : "passing", `the server said ${quote(refusal)}${hint}`);
    } else if (!encrypted && /"tls_required":\s*true/.test(text)) {
      problem = new NatsFailure("refused", "the server requires TLS; connect to its WebSocket port with nats+wss://");
    } else if (!"INFO ".startsWith(text.slice(0, 5)) || text.length > GREETING_LIMIT) {
      problem = new NatsFailure("refused", "what answered is not NATS");
    }
  }

  const socket = {
    bufferedAmount: 0,
    onmessage: ignore as (event: { data: Uint8Array }) => void,
    onclose: ignore as (event: { wasClean: false; reason: string }) => void,
    // nats.ws sets this handler last, so delivery can begin.
    set onerror(onerror: (event: { message: string }) => void) {
      link.start({
        data(data) {
          if (greeting !== undefined) inspect(greeting += decoder.decode(data, { stream: true }));
          if (problem) link.destroy();
          else socket.onmessage({ data });
        },
        close(error) {
          problem ??= error ?? new Error("the connection closed");
          // Before the server's greeting nats.ws heeds only the first of these, and after it only the second.
          onerror({ message: problem.message });
          socket.onclose({ wasClean: false, reason: problem.message });
          closed.resolve(problem);
        },
      });
    },
    send: (bytes: ArrayBuffer) => link.write(new Uint8Array(bytes)),
    close: () => link.destroy(),
  };
  return { socket, closed: closed.promise, greeted: () => greeting = undefined, problem: () => problem };
}

function failureOf(error: unknown, subject: string, nc: NatsConnection, timeout: number): NatsFailure {
  const { code, permissionContext } = error as NatsError;
  if (code === ErrorCode.PermissionsViolation) {
    const right = permissionContext?.operation === "subscription" ? "subscribe to" : "publish to";
    return new NatsFailure("denied", `the account may not ${right} ${quote(permissionContext?.subject ?? subject)}`);
  }
  if (code === ErrorCode.MaxPayloadExceeded) {
    return new NatsFailure("refused", `the value is over the server's max_payload of ${nc.info?.max_payload} bytes`);
  }
  if (nc.isClosed()) return new NatsFailure("passing", "the connection was lost");
  return new NatsFailure("passing", code === ErrorCode.Timeout ? `no answer within ${timeout} ms` : messageOf(error));
}

/** Signs in over the link. Destroying the link ends the attempt, and later the client. */
export async function openClient(link: Link, { creds, encrypted, ...options }: ClientOptions): Promise<Client> {
  const wire = asWebSocket(link, encrypted);
  let nc: NatsConnection;
  try {
    nc = await connect({
      ...options,
      ...PINGS,
      authenticator: creds === undefined ? undefined : authenticatorFor(creds),
      reconnect: false,
      ignoreClusterUpdates: true,
      noAsyncTraces: true,
      // This hook belongs to one connection, unlike the transport factory, which nats.ws keeps in a module variable.
      wsFactory: () => Promise.resolve({ socket: wire.socket, encrypted }),
    } as ConnectionOptions);
  } catch (error) {
    const timedOut = (error as NatsError | undefined)?.code === ErrorCode.Timeout;
    link.destroy();
    throw timedOut ? new Error(`no greeting within ${options.timeout} ms`) : wire.problem() ?? error;
  }
  wire.greeted();

  const listeners = new Set<(error: Error) => void>();
  return {
    clustered: Boolean(nc.info?.cluster),
    closed: Promise.all([wire.closed, nc.closed()]).then(([reason]) => {
      for (const ended of listeners) ended(new NatsFailure("passing", "the connection was lost"));
      return reason;
    }),

    async request(subject, data, timeout, fields) {
      const headers = fields && makeHeaders();
      for (const name in fields) headers!.set(name, fields[name]);
      try {
        return (await nc.request(subject, data, { timeout, headers })).string();
      } catch (error) {
        if ((error as NatsError).code === ErrorCode.NoResponders) return undefined;
        throw failureOf(error, subject, nc, timeout);
      }
    },

    listen(receive, ended) {
      const inbox = createInbox(options.inboxPrefix);
      if (nc.isClosed()) throw new NatsFailure("passing", "the connection was lost");
      const subscription = nc.subscribe(inbox, {
        callback(error, message) {
          if (error) return ended(failureOf(error, inbox, nc, options.timeout));
          const { subject, reply = "", data, headers } = message;
          receive({ subject, reply, data, status: headers?.code ?? 0, header: (name) => headers?.get(name) ?? "" });
        },
      });
      listeners.add(ended);
      return {
        inbox,
        close() {
          listeners.delete(ended);
          subscription.unsubscribe();
        },
      };
    },
  };
}
