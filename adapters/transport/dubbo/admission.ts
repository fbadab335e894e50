import type { Peer } from "../../../src/invoker/invocation.ts";
import type { Dispatcher } from "../../../src/ports/protocol.ts";
import type { Link } from "../../../src/ports/transport.ts";
import { refusal } from "../../../src/service/error.ts";
import type { Timer } from "../../../src/util/time.ts";
import type { Received } from "./attachments.ts";

/** Authenticates one connection. The protocol has no handshake, so the first request introduces the caller. */
export class Admission {
  /** Set once the connection is admitted. */
  peer: Peer | undefined = undefined;

  readonly #link: Link;
  readonly #dispatcher: Dispatcher;
  readonly #timeout: number;
  readonly #expel: () => void;
  #verdict: Promise<Peer> | undefined;
  #timer: Timer | undefined;

  /** `expel` closes a connection that is not admitted in time. Until then its calls get the reason. */
  constructor(link: Link, dispatcher: Dispatcher, timeout: number, expel: () => void) {
    this.#link = link;
    this.#dispatcher = dispatcher;
    this.#timeout = timeout;
    this.#expel = expel;
  }

  /** Rejects with an `RpcError`. Calls that wait on it go on in the order that they came. */
  admit({ application, credentials }: Received): Promise<Peer> {
    const { remoteAddress: address, certificate } = this.#link;
    return this.#verdict ??= new Promise<Peer>((resolve, reject) => {
      this.#timer = setTimeout(() => {
        reject(refusal("unavailable", `Authentication took over ${this.#timeout} ms`));
        // After the waiting calls have had their answer.
        this.#timer = setTimeout(this.#expel, 0);
      }, this.#timeout);
      const claimed = { protocol: "dubbo", address, certificate, application: application?.slice(0, 256) };
      this.#dispatcher.admit(claimed, credentials).then(resolve, reject);
    }).then((peer) => {
      this.stop();
      return this.peer = peer;
    });
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
