/** A transport's listener and links under observation. */
import type { SslOptions } from "../config/options.ts";
import type { Address } from "../ports/address.ts";
import type { DialOptions, Link, Listener, ListenOptions, Transport } from "../ports/transport.ts";
import { ignore } from "../util/deferred.ts";
import { equal, until } from "./expect.ts";

export const MiB = 1024 * 1024;

/** Bytes that differ at every offset and for every seed, so that any loss or reordering shows. */
export function pattern(length: number, seed = 1): Uint8Array<ArrayBuffer> {
  const words = new Uint32Array(Math.ceil(length / 4));
  for (let i = 0; i < words.length; i++) words[i] = seed = Math.imul(seed, 1664525) + 1013904223;
  return new Uint8Array(words.buffer, 0, length);
}

export function joined(chunks: readonly Uint8Array[]): Uint8Array {
  const all = new Uint8Array(chunks.reduce((size, { length }) => size + length, 0));
  let at = 0;
  for (const chunk of chunks) {
    all.set(chunk, at);
    at += chunk.length;
  }
  return all;
}

/** Records what a link reports. */
export class Probe {
  readonly link: Link;
  readonly chunks: Uint8Array[] = [];
  size = 0;
  drains = 0;
  closes = 0;
  error: Error | undefined;
  /** Events that came after `close`, or a `drain` with bytes still waiting. */
  readonly faults: string[] = [];

  constructor(link: Link) {
    this.link = link;
  }

  start(): this {
    this.link.start({
      data: (chunk) => {
        if (this.closes > 0) this.faults.push("data after close");
        this.chunks.push(new Uint8Array(chunk));
        this.size += chunk.length;
      },
      drain: () => {
        if (this.closes > 0) this.faults.push("drain after close");
        if (this.link.backlog > 0) this.faults.push("drain with a backlog");
        this.drains++;
      },
      close: (error) => {
        if (this.closes++ > 0) this.faults.push("a second close");
        this.error = error;
      },
    });
    return this;
  }

  get bytes(): Uint8Array {
    return joined(this.chunks);
  }

  async receive(size: number): Promise<this["bytes"]> {
    await until(() => this.size >= size || this.closes > 0, `${size} bytes`);
    return this.bytes;
  }

  async closed(): Promise<Error | undefined> {
    await until(() => this.closes > 0, "the link to close");
    return this.error;
  }
}

export function listenOptions(overrides: Partial<ListenOptions> = {}): ListenOptions {
  const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
  const defaults = { host: "127.0.0.1", port: 0, path: "", allowedOrigins: [], handshakeTimeout: 20_000, accepts: 100 };
  return { ...defaults, log, ...overrides };
}

export function addressOf(port: number, overrides: Partial<Address> = {}): Address {
  return { protocol: "ws", host: "127.0.0.1", port, path: "", tls: false, ...overrides };
}

export function dialOptions(ssl: SslOptions = {}, signal: AbortSignal = new AbortController().signal): DialOptions {
  return { signal, ssl };
}

interface ListenerSetup {
  readonly listen?: Partial<ListenOptions>;
  /** Makes clients use TLS. */
  readonly clientSsl?: SslOptions;
  /** Makes the probe of each link. */
  readonly watch: (link: Link) => Probe;
}

/** What differs, for one dial, from the listener's own transport and address. */
interface DialSetup {
  readonly by?: Transport;
  readonly ssl?: SslOptions;
  readonly address?: Partial<Address>;
}

/** A listener and the links made to it. */
export interface WatchedListener {
  readonly listener: Listener;
  readonly port: number;
  readonly accepted: readonly Probe[];
  dial(setup?: DialSetup): Promise<Probe>;
  pair(setup?: DialSetup): Promise<[client: Probe, server: Probe]>;
  /** Closes them all, and fails if any misbehaved. Links that were all `started` must report their close. */
  close(started: boolean): Promise<void>;
}

export async function watchListener(transport: Transport, setup: ListenerSetup): Promise<WatchedListener> {
  const accepted: Probe[] = [], dialled: Probe[] = [];
  const listener = await transport.listen(listenOptions(setup.listen), (link) => accepted.push(setup.watch(link)));
  if (!listener) throw new Error("The transport cannot listen on this runtime");
  const { port } = listener;

  async function dial({ by = transport, ssl = setup.clientSsl, address }: DialSetup = {}): Promise<Probe> {
    const link = await by.connect(addressOf(port, { tls: ssl !== undefined, ...address }), dialOptions(ssl));
    dialled.push(setup.watch(link));
    return dialled.at(-1)!;
  }

  return {
    listener,
    port,
    accepted,
    dial,
    async pair(how) {
      const before = accepted.length;
      const client = await dial(how);
      await until(() => accepted.length > before, "the listener to accept a link");
      return [client, accepted[before]];
    },
    async close(started) {
      const probes = (): Probe[] => [...dialled, ...accepted];
      for (const { link } of probes()) link.destroy();
      await listener.close();
      if (started) await until(() => probes().every(({ closes }) => closes > 0), "destroyed links to close");
      equal(probes().flatMap(({ faults }) => faults), [], "Events that a link must not report");
    },
  };
}
