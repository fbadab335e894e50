import type { PeerCertificate, RpcError } from "../../mod.ts";
import type { Link, LinkEvents } from "../../src/adapter.ts";

/** A link that is another in everything but how its events are delivered. */
export class ForwardingLink implements Link {
  readonly remoteAddress: string;
  readonly certificate: PeerCertificate | undefined;
  readonly start: (events: LinkEvents) => void;
  readonly #link: Link;

  constructor(link: Link, start: (events: LinkEvents) => void) {
    this.remoteAddress = link.remoteAddress;
    this.certificate = link.certificate;
    this.start = start;
    this.#link = link;
  }

  get backlog(): number {
    return this.#link.backlog;
  }

  write(bytes: Uint8Array): void {
    this.#link.write(bytes);
  }

  pause(): void {
    this.#link.pause();
  }

  resume(): void {
    this.#link.resume();
  }

  end(cause?: RpcError): void {
    this.#link.end(cause);
  }

  destroy(): void {
    this.#link.destroy();
  }
}
