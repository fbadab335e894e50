import { Buffer } from "node:buffer";
import type { SslOptions } from "../../src/config/options.ts";
import type { LogFields } from "../../src/util/logger.ts";
import type { Address } from "../../src/ports/address.ts";
import type { Link, ListenOptions, Transport } from "../../src/ports/transport.ts";
import { eventually } from "../support/wait.ts";

export const MiB = 1024 * 1024;

/** Bytes that differ at every offset and for every seed, so that any loss or reordering shows. */
export function pattern(length: number, seed = 1): Uint8Array<ArrayBuffer> {
  const words = new Uint32Array(Math.ceil(length / 4));
  for (let i = 0; i < words.length; i++) words[i] = seed = Math.imul(seed, 1664525) + 1013904223;
  return new Uint8Array(words.buffer, 0, length);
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
        this.chunks.push(chunk.slice());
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

  get bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }

  async receive(size: number): Promise<Buffer> {
    await eventually(() => this.size >= size || this.closes > 0);
    return this.bytes;
  }

  async closed(): Promise<Error | undefined> {
    await eventually(() => this.closes > 0);
    return this.error;
  }
}

export interface Setup {
  listen?: Partial<ListenOptions>;
  /** Makes clients use TLS. */
  clientSsl?: SslOptions;
  /** False leaves links for the test to start. */
  start?: boolean;
}

export function listenOptions(overrides: Partial<ListenOptions> = {}): ListenOptions {
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const defaults = { host: "127.0.0.1", port: 0, path: "", allowedOrigins: [], handshakeTimeout: 20_000, accepts: 100 };
  return { ...defaults, log, ...overrides };
}

export function addressOf(port: number, overrides: Partial<Address> = {}): Address {
  return { protocol: "ws", host: "127.0.0.1", port, path: "", tls: false, ...overrides };
}

export function dialOptions(ssl: SslOptions = {}, signal = new AbortController().signal) {
  return { signal, ssl };
}

/** A listener and the links made to it. Disposing of it closes them all, and fails if any misbehaved. */
export async function serve(transport: Transport, { listen, clientSsl, start = true }: Setup = {}) {
  const accepted: Probe[] = [];
  const probes: Probe[] = [];
  const logged: LogFields[] = [];
  const record = (_message: string, fields: LogFields = {}) => void logged.push(fields);
  const log = { debug: record, info: record, warn: record, error: record };

  function watch(link: Link): Probe {
    const probe = new Probe(link);
    probes.push(probe);
    return start ? probe.start() : probe;
  }

  const listener = (await transport.listen(listenOptions({ log, ...listen }), (link) => accepted.push(watch(link))))!;

  /** Dials this listener, by default with its own transport. */
  async function dial(options: { by?: Transport; ssl?: SslOptions; address?: Partial<Address> } = {}): Promise<Probe> {
    const ssl = options.ssl ?? clientSsl;
    const address = addressOf(listener.port, { tls: ssl !== undefined, ...options.address });
    return watch(await (options.by ?? transport).connect(address, dialOptions(ssl)));
  }

  return {
    listener,
    port: listener.port,
    accepted,
    logged,
    dial,
    async pair(options?: Parameters<typeof dial>[0]): Promise<[client: Probe, server: Probe]> {
      const before = accepted.length;
      const client = await dial(options);
      await eventually(() => accepted.length > before);
      return [client, accepted[before]];
    },
    async [Symbol.asyncDispose]() {
      for (const probe of probes) probe.link.destroy();
      await listener.close();
      if (start) await eventually(() => probes.every((probe) => probe.closes > 0));
      const faults = probes.flatMap((probe) => probe.faults);
      if (faults.length > 0) throw new Error(`A link broke its contract: ${faults}`);
    },
  };
}
