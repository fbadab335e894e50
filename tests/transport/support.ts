import { Buffer } from "node:buffer";
import type { LogFields, SslOptions } from "../../mod.ts";
import type { Link, ListenOptions, Transport } from "../../src/adapter.ts";
import { Probe as LinkProbe, watchListener } from "../../src/testing/links.ts";

export { addressOf, dialOptions, listenOptions, MiB, pattern } from "../../src/testing/links.ts";

/** Records what a link reports, and gives its bytes as a `Buffer`. */
export class Probe extends LinkProbe {
  override get bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }
}

export interface Setup {
  listen?: Partial<ListenOptions>;
  /** Makes clients use TLS. */
  clientSsl?: SslOptions;
  /** False leaves links for the test to start. */
  start?: boolean;
}

/** A listener, the links made to it and its log. Disposing of it closes them all, and fails if any misbehaved. */
export async function serve(transport: Transport, { listen, clientSsl, start = true }: Setup = {}) {
  const logged: LogFields[] = [];
  const record = (_message: string, fields: LogFields = {}) => void logged.push(fields);
  const log = { debug: record, info: record, warn: record, error: record };
  const watch = (link: Link) => start ? new Probe(link).start() : new Probe(link);
  const served = await watchListener(transport, { listen: { log, ...listen }, clientSsl, watch });
  return { ...served, logged, [Symbol.asyncDispose]: () => served.close(start) };
}
