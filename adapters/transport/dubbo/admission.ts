import type { Peer, RpcError } from "../../../mod.ts";
import { type Dispatcher, type Link, refusal } from "../../../src/adapter.ts";
import type { Timer } from "../../util.ts";
import type { Received } from "./attachments.ts";

type Verdict = { peer: Peer; error?: undefined } | { peer?: undefined; error: RpcError };

interface AdmissionEvents {
  /** `verdict` has been set. */
  decided(): void;
  /** Closes a connection that is not admitted in time. Until then its calls get the reason. */
  expel(): void;
}

/** Authenticates one connection. The protocol has no handshake, so the first request introduces the caller. */
export class Admission {
  verdict: Verdict | undefined = undefined;

  readonly #link: Link;
  readonly #dispatcher: Dispatcher;
  readonly #timeout: number;
  readonly #events: AdmissionEvents;
  #timer: Timer | undefined;

  constructor(link: Link, dispatcher: Dispatcher, timeout: number, events: AdmissionEvents) {
    this.#link = link;
    this.#dispatcher = dispatcher;
    this.#timeout = timeout;
    this.#events = events;
  }

  /** Does nothing after the first time. */
  begin({ application, credentials }: Received): void {
    if (this.#timer !== undefined) return;
    this.#timer = setTimeout(() => {
      // After the waiting calls have had their answer.
      this.#timer = setTimeout(this.#events.expel, 0);
      this.#decide({ error: refusal("unavailable", `Authentication took over ${this.#timeout} ms`) });
    }, this.#timeout);
    const { remoteAddress: address, certificate } = this.#link;
    const claimed = { protocol: "dubbo", address, certificate, application: application?.slice(0, 256) };
    this.#dispatcher.admit(claimed, credentials).then(
      (peer) => this.#decide({ peer }),
      (error) => this.#decide({ error }),
    );
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #decide(verdict: Verdict): void {
    if (this.verdict) return;
    this.verdict = verdict;
    if (verdict.peer) this.stop();
    this.#events.decided();
  }
}
