/** A network that runs on timers, and so on `VirtualTime`, with faults that a test can switch on and off. */
import { BaseLink } from "../../../src/adapter.ts";
import { dubboProtocol } from "../../../adapters/transport/dubbo/protocol.ts";
import { Bootstrap } from "../../../mod.ts";
import { nativeProtocol } from "../../../src/wire/native/protocol.ts";

export const SIMULATED = ["tcp", "dubbo"];

/** The way to one port. Bytes that cannot pass are delivered once they can, as TCP does. */
export class Path {
  latency = 1;
  /** Bytes a millisecond, towards the provider. */
  bandwidth = Infinity;
  toProvider = true;
  toConsumer = true;
  /** Every link that was made: the consumer's end, then the provider's. */
  readonly pairs: [SimulatedLink, SimulatedLink][] = [];
  accept: ((link) => void) | undefined;
  readonly #onHeal = new Set<() => void>();

  cut(which: "both" | "requests" | "replies" = "both"): void {
    this.toProvider = which === "replies";
    this.toConsumer = which === "requests";
  }

  heal(): void {
    this.toProvider = this.toConsumer = true;
    for (const link of this.pairs.flat()) link.pump();
    for (const resume of [...this.#onHeal]) resume();
  }

  /** The connections that are open now carry nothing ever again, and new ones work. */
  forget(): void {
    for (const link of this.pairs.flat()) link.forgotten = true;
  }

  reset(): void {
    for (const link of this.pairs.flat()) link.fail();
  }

  dial(signal: AbortSignal): Promise<SimulatedLink> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const stop =
        () => (clearTimeout(timer), this.#onHeal.delete(attempt), signal.removeEventListener("abort", abort));
      const abort = () => (stop(), reject(signal.reason));
      const attempt = () => {
        if (!this.toProvider || !this.toConsumer) return void this.#onHeal.add(attempt);
        stop();
        if (!this.accept) return reject(new Error("connection refused"));
        const [near, far] = [new SimulatedLink(this, "toProvider"), new SimulatedLink(this, "toConsumer")];
        [near.peer, far.peer] = [far, near];
        this.pairs.push([near, far]);
        this.accept(far);
        resolve(near);
      };
      const timer = setTimeout(attempt, 2 * this.latency);
      signal.addEventListener("abort", abort);
    });
  }
}

const FIN = new Uint8Array(0);

export class SimulatedLink extends BaseLink {
  backlog = 0;
  peer!: SimulatedLink;
  forgotten = false;
  isOpen = true;
  readonly #path: Path;
  readonly #direction: "toProvider" | "toConsumer";
  readonly #onTheWay: { bytes: Uint8Array; due: number }[] = [];
  #timer;

  constructor(path: Path, direction: "toProvider" | "toConsumer") {
    super("simulated:1");
    this.#path = path;
    this.#direction = direction;
  }

  fail(): void {
    this.#onTheWay.length = 0;
    this.closed(new Error("connection reset"));
  }

  pump(): void {
    const queue = this.#onTheWay;
    if (this.#timer !== undefined || queue.length === 0) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      if (this.forgotten || !this.#path[this.#direction]) return;
      const arrived = queue.splice(0, queue.findLastIndex(({ due }) => due <= performance.now() + 1e-6) + 1);
      // What was held up comes in one read.
      const bytes = new Uint8Array(arrived.reduce((sum, { bytes }) => sum + bytes.length, 0));
      arrived.reduce((at, part) => (bytes.set(part.bytes, at), at + part.bytes.length), 0);
      if (bytes.length > 0) this.peer.received(bytes);
      if (arrived.some((part) => part.bytes === FIN)) this.peer.closed();
      this.pump();
    }, queue[0].due - performance.now());
  }

  protected send(bytes: Uint8Array): void {
    const { latency, bandwidth } = this.#path;
    const rate = this.#direction === "toProvider" ? bandwidth : Infinity;
    let due = Math.max(performance.now() + latency, this.#onTheWay.at(-1)?.due ?? 0);
    if (bytes === FIN) this.#onTheWay.push({ bytes, due });
    for (let at = 0; at < bytes.length; at += 8192) {
      const part = bytes.slice(at, at + 8192);
      this.#onTheWay.push({ bytes: part, due: due += part.length / rate });
    }
    this.pump();
  }

  protected flow(): void {}

  protected finish(): void {
    this.send(FIN);
  }

  protected release(): void {
    this.isOpen = false;
    this.send(FIN);
  }
}

export class Network {
  readonly #paths = new Map<number, Path>();

  path(port = 1): Path {
    if (!this.#paths.has(port)) this.#paths.set(port, new Path());
    return this.#paths.get(port)!;
  }

  /** An application whose `tcp` and `dubbo` go over this network, at default settings. */
  app(): Bootstrap {
    const transport = {
      connect: ({ port }, { signal }) => this.path(port).dial(signal),
      listen: ({ port }, accept) => {
        this.path(port).accept = accept;
        return Promise.resolve({ port, close: () => Promise.resolve(this.path(port).accept = undefined) });
      },
    };
    const protocols = {
      tcp: { load: () => nativeProtocol("tcp", transport, 1) },
      dubbo: { load: () => dubboProtocol(transport) },
    };
    const quiet = () => {};
    return new Bootstrap().use({ ports: { protocols } }).logger({
      debug: quiet,
      info: quiet,
      warn: quiet,
      error: quiet,
    });
  }
}
