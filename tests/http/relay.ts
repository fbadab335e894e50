import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import type { Link } from "../../src/ports/transport.ts";
import { addressOf, dialOptions, listenOptions } from "../transport/support.ts";

interface Pipe {
  links: Link[];
  /** What waits to be passed on, while the pipe is held. */
  held?: (() => void)[];
}

/** A loopback relay to a port. A held connection passes nothing on, not even its close, until it is released. */
export async function startRelay(port: number) {
  const pipes = new Set<Pipe>();
  const dials = new Set<Promise<unknown>>();
  let holdsNew = false;

  function join(pipe: Pipe, from: Link, to: Link) {
    const pass = (action: () => void) => void (pipe.held ? pipe.held.push(action) : action());
    from.start({
      data(chunk) {
        const copy = chunk.slice();
        pass(() => to.write(copy));
      },
      close: () => pass(() => to.end()),
    });
  }

  const listener = (await socketTransport.listen(listenOptions(), (near) => {
    const pipe: Pipe = { links: [near], held: holdsNew ? [] : undefined };
    pipes.add(pipe);
    dials.add(
      socketTransport.connect(addressOf(port), dialOptions()).then((far) => {
        pipe.links.push(far);
        join(pipe, near, far);
        join(pipe, far, near);
      }, () => near.destroy()),
    );
  }))!;

  const reset = () => pipes.forEach(({ links }) => links.forEach((link) => link.destroy()));
  return {
    url: `http://127.0.0.1:${listener.port}`,
    /** The connections that it has ever had. */
    get connections() {
      return pipes.size;
    },
    /** Holds the open connections, as a NAT that forgot them does. With `all`, new ones too, as a partition does. */
    hold(all = true) {
      holdsNew = all;
      for (const pipe of pipes) pipe.held ??= [];
    },
    release() {
      holdsNew = false;
      for (const pipe of pipes) {
        const actions = pipe.held ?? [];
        pipe.held = undefined;
        for (const action of actions) action();
      }
    },
    reset,
    async [Symbol.asyncDispose]() {
      await listener.close();
      await Promise.all(dials);
      reset();
    },
  };
}
