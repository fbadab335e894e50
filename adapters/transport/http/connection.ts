import { type Address, RpcError } from "../../../mod.ts";
import { type Call, type ChannelOptions, formatAddress, type Link, refusal } from "../../../src/adapter.ts";
import { hostPort, LONGEST_DELAY, messageOf, now, type Timer } from "../../util.ts";
import { encodeMessage, type Framing, framingOf, type Head, wantsClose } from "../../platform/http/message.ts";
import { askForPulses, PULSE_STATUS, SHORTEST_PULSE } from "../../platform/http/pulse.ts";
import { HttpReader } from "../../platform/http/reader.ts";
import { BodyBuffer, checkSize } from "./bytes.ts";
import { CLOCK_HEADER, VERSION_HEADER } from "./headers.ts";
import type { Outgoing, Reply } from "./messages.ts";

/** Replies of status 1xx that may come before the real one. */
const MAX_INTERIM = 8;
/** How long a server that is to close a connection has to do so. */
const LINGER = 250;
/** How long past its deadline a request may keep its connection, in wait for the reply that says so. */
const OVERTIME = 250;
/** A timer may fire this many ms early. */
const TIMER_ERROR = 2;
/** A connection is dead after this many heartbeats with no pulse. */
const FATAL_HEARTBEATS = 3;

interface Pending {
  readonly call: Call;
  /** When the provider will end the call by itself, if it can be relied on to. */
  readonly endsAt: number;
  readonly body: BodyBuffer;
  resolve(reply: Reply): void;
  reject(error: RpcError): void;
  interim: number;
  readonly wantsPulses: boolean;
  head?: { status: number; headers: Head["headers"]; last: boolean; framing: Framing };
}

/** The consumer's end of one HTTP/1.1 connection. It carries one request at a time, and closing it cancels that. */
export class ClientConnection {
  /** False once it has closed, or is about to. */
  open = true;
  readonly #link: Link;
  readonly #address: Address;
  readonly #payload: number;
  readonly #heartbeat: number;
  readonly #reader: HttpReader;
  #pending: Pending | undefined;
  /** Whether its end came from the other side, unannounced. */
  #dropped = false;
  /** Why it ended, for a request that comes too late. Under TLS 1.3 that may be a refused certificate. */
  #endReason = "the server closed the connection at once";
  #heard = false;
  #last = false;
  /** Ends the wait for the server to close, or to answer a request that has expired. */
  #timer: Timer | undefined;
  /** The server has shown that it sends pulses, and that they get here. */
  #getsPulses = false;
  #silentHeartbeats = 0;
  #watch: Timer | undefined;

  constructor(
    link: Link,
    address: Address,
    { payload, heartbeat }: Pick<ChannelOptions, "payload" | "heartbeat">,
    closed: (dropped: boolean) => void,
  ) {
    this.#link = link;
    this.#address = address;
    this.#payload = payload;
    this.#heartbeat = Math.min(Math.max(SHORTEST_PULSE, heartbeat), LONGEST_DELAY);
    this.#reader = new HttpReader({
      head: (head) => this.#begin(head),
      data: (bytes) => {
        checkSize("reply", this.#pending!.body.length + bytes.length, payload);
        this.#pending!.body.add(bytes);
      },
      end: () => this.#end(),
    }, { unfold: true });
    link.start({
      data: (bytes) => this.#read(bytes),
      close: (error) => {
        if (!error && this.#pending?.head?.framing === "until-close") this.#end();
        const hint = this.#heard || address.tls ? "" : "; the server may expect TLS (sslEnabled)";
        this.#drop((error ? messageOf(error) : "it was closed before the reply came") + hint);
        clearTimeout(this.#timer);
        closed(this.#dropped);
      },
    });
  }

  /** With `last`, it asks the server to close the connection after its reply. */
  post({ path, headers, body, expiresAt }: Outgoing, call: Call, last = false): Promise<Reply> {
    if (call.cancelled) return Promise.reject(call.cancelled);
    if (!this.open) return Promise.reject(refusal("unavailable", this.#endReason));
    const { host, port, path: base, query = "" } = this.#address;
    const line = `POST ${base.replace(/[^!-~]+/g, encodeURIComponent)}${path}${query} HTTP/1.1`;
    const own: [string, string][] = [["host", hostPort(host, port)], ["content-length", `${body.length}`]];
    // Without this, a server may take it that any compression will do.
    own.push(["accept-encoding", "identity"]);
    if (last) own.push(["connection", "close"]);
    this.#last = last;
    const wantsPulses = expiresAt === Infinity && !last && headers.some(([name]) => name === VERSION_HEADER);
    if (wantsPulses) own.push(...askForPulses(this.#heartbeat));
    return new Promise((resolve, reject) => {
      const endsAt = headers.some(([name]) => name === CLOCK_HEADER) ? expiresAt : Infinity;
      this.#pending = { call, endsAt, body: new BodyBuffer(), resolve, reject, interim: 0, wantsPulses };
      call.onCancel(this.#cancel);
      this.#link.write(encodeMessage(line, [...own, ...headers], body));
      if (wantsPulses && this.#getsPulses) this.#watchForSilence();
    });
  }

  /** Closes it, and fails its request with this error. */
  readonly destroy = (error?: RpcError): void => {
    this.open = false;
    this.#take()?.reject(error ?? new RpcError("unavailable", "The connection was closed"));
    this.#link.destroy();
  };

  /** A timeout need not cost the connection: replacing many of them would be more work for an overloaded provider. */
  readonly #cancel = (reason: RpcError): void => {
    const replyIsDue = this.#pending!.endsAt - now() <= TIMER_ERROR && this.#link.backlog === 0;
    if (replyIsDue) this.#timer = setTimeout(this.destroy, OVERTIME, reason);
    else this.destroy(reason);
  };

  /** Ticks are counted, so that a stall of this process does not pass for the server's silence. */
  #watchForSilence(): void {
    let unsent = this.#link.backlog;
    this.#silentHeartbeats = 0;
    this.#watch = setInterval(() => {
      const isSending = this.#link.backlog < unsent;
      unsent = this.#link.backlog;
      if (isSending) this.#silentHeartbeats = 0;
      else if (++this.#silentHeartbeats > FATAL_HEARTBEATS) {
        this.#drop(`the peer missed its heartbeats for ${FATAL_HEARTBEATS * this.#heartbeat} ms`);
      }
    }, this.#heartbeat);
  }

  #drop(reason: string): void {
    if (!this.open) return;
    this.#dropped = true;
    this.#endReason = reason;
    this.destroy(new RpcError("unavailable", `The connection to ${formatAddress(this.#address)} failed: ${reason}`));
  }

  #read(bytes: Uint8Array): void {
    this.#heard = true;
    this.#silentHeartbeats = 0;
    // A server sends something unasked only before it closes, as ours does with a 408.
    if (!this.#pending) return this.#drop("the server ended it");
    try {
      this.#reader.push(bytes);
    } catch (error) {
      if (error instanceof RpcError) this.destroy(error);
      else this.#drop(messageOf(error));
    }
  }

  #begin(head: Head): Framing {
    const [, minor, code] = /^HTTP\/1\.(\d) ([1-9]\d\d)( |$)/.exec(head.line) ?? [];
    const pending = this.#pending;
    const status = Number(code);
    if (!pending || !code || status === 101) throw new Error("the server's answer is not HTTP/1.1");
    if (status === PULSE_STATUS && pending.wantsPulses) this.#getsPulses = true;
    else if (status < 200 && ++pending.interim > MAX_INTERIM) throw new Error("the server sends only interim replies");
    const framing = status < 200 || status === 204 || status === 304 ? 0 : framingOf(head) ?? "until-close";
    if (typeof framing === "number") checkSize("reply", framing, this.#payload);
    pending.head = {
      status,
      headers: head.headers,
      framing,
      last: framing === "until-close" || wantsClose(head, minor === "0"),
    };
    return framing;
  }

  #end(): void {
    const { status, headers, last } = this.#pending!.head!;
    if (status < 200) return this.#reader.next();
    const { body, resolve } = this.#take()!;
    // Bytes behind the reply, or a request that has not all left, make the connection unfit for another.
    if (this.#reader.held.length > 0 || this.#link.backlog > 0) this.destroy();
    else if (last || this.#last) {
      // Whoever closes first keeps the port for a minute, and a busy consumer would run out of them.
      this.open = false;
      this.#timer = setTimeout(this.destroy, LINGER);
    } else this.#reader.next();
    resolve({ status, headers, body: body.bytes });
  }

  #take(): Pending | undefined {
    const pending = this.#pending;
    this.#pending = undefined;
    pending?.call.offCancel(this.#cancel);
    clearTimeout(this.#timer);
    clearInterval(this.#watch);
    return pending;
  }
}
