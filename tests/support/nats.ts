/** Real NATS servers with JetStream and WebSocket, on free loopback ports. */

import { join } from "node:path";
import { natsBinary } from "./nats_binary.ts";
import { spawn } from "./process.ts";
import { eventually, freePort } from "./wait.ts";

export interface NatsOptions {
  /** More lines for the server's configuration file, such as an `authorization` block. */
  config?: string;
  /** The inside of the `websocket` block, after its address. @default "no_tls: true" */
  websocket?: string;
}

export interface NatsServer extends AsyncDisposable {
  /** `nats+ws://127.0.0.1:<wsPort>` */
  readonly address: string;
  /** `nats://127.0.0.1:<port>` */
  readonly plainAddress: string;
  readonly port: number;
  readonly wsPort: number;
  readonly version: string;
  /** Shuts it down in good order. */
  stop(): Promise<void>;
  kill(): Promise<void>;
  /** SIGSTOP: its sockets stay open and say nothing. */
  freeze(): void;
  thaw(): void;
  /** Starts it again on the same ports, with what it had stored unless `wipe` is set. */
  start(options?: { wipe?: boolean }): Promise<void>;
  restart(options?: { wipe?: boolean }): Promise<void>;
  /** A page of its monitoring endpoint, such as `jsz?streams=true`. */
  // deno-lint-ignore no-explicit-any
  monitor(page: string): Promise<any>;
}

export interface NatsCluster extends AsyncDisposable {
  /** Every node's WebSocket port, as a seed list. */
  readonly address: string;
  readonly plainAddress: string;
  readonly nodes: readonly NatsServer[];
  /** The node that leads a bucket's stream. */
  leaderOf(bucket: string): Promise<NatsServer>;
}

/** `await using server = await startNats()`, then `.registry(server.address)`. */
export async function startNats({ config = "", websocket = "no_tls: true" }: NatsOptions = {}): Promise<NatsServer> {
  const binary = await natsBinary();
  const folder = Deno.makeTempDirSync({ prefix: "dunnart-nats-" });
  const store = join(folder, "store");
  const [port, wsPort, httpPort] = [freePort(), freePort(), freePort()];
  let version = "";
  let child: ReturnType<typeof spawn> | undefined;

  async function start({ wipe = false } = {}) {
    if (wipe) Deno.removeSync(store, { recursive: true });
    const file = join(folder, "nats.conf");
    Deno.writeTextFileSync(
      file,
      `host: 127.0.0.1\nport: ${port}\nhttp: "127.0.0.1:${httpPort}"\n` +
        `jetstream { store_dir: ${JSON.stringify(store)}, max_mem: 256MB, max_file: 256MB }\n` +
        `websocket { host: 127.0.0.1, port: ${wsPort}, ${websocket} }\n${config}\n`,
    );
    child = spawn(binary, ["-c", file]);
    await child.waitFor(/Server is ready/);
    // It says that it is ready before it has bound its route port.
    if (/^cluster/m.test(config)) await child.waitFor(/Listening for route connections/);
    version = (await child.waitFor(/Version:\s+(\S+)/))[1];
  }

  async function end(signal: Deno.Signal) {
    child?.kill(signal);
    await child?.exited;
    child = undefined;
  }

  const stop = () => end(Deno.build.os === "windows" ? "SIGKILL" : "SIGINT");

  async function dispose() {
    await end("SIGKILL");
    Deno.removeSync(folder, { recursive: true });
  }

  try {
    await start();
  } catch (error) {
    await dispose();
    throw error;
  }
  return {
    address: `nats+ws://127.0.0.1:${wsPort}`,
    plainAddress: `nats://127.0.0.1:${port}`,
    port,
    wsPort,
    version,
    start,
    stop,
    kill: () => end("SIGKILL"),
    freeze: () => child?.kill("SIGSTOP"),
    thaw: () => child?.kill("SIGCONT"),
    async restart(options) {
      await stop();
      await start(options);
    },
    monitor: async (page) => (await fetch(`http://127.0.0.1:${httpPort}/${page}`)).json(),
    [Symbol.asyncDispose]: dispose,
  };
}

/** Three nodes that have elected a leader. Use it with `replicas: 3`. */
export async function startNatsCluster({ config = "", websocket }: NatsOptions = {}): Promise<NatsCluster> {
  await using starting = new AsyncDisposableStack();
  const routePorts = [freePort(), freePort(), freePort()];
  const routes = JSON.stringify(routePorts.map((port) => `nats://127.0.0.1:${port}`));
  const nodes: NatsServer[] = [];
  for (const port of routePorts) {
    const cluster = `cluster { name: test, listen: "127.0.0.1:${port}", routes: ${routes} }`;
    nodes.push(
      starting.use(await startNats({ config: `server_name: n${nodes.length}\n${cluster}\n${config}`, websocket })),
    );
  }
  await eventually(async () => {
    const views = (await Promise.all(nodes.map((node) => node.monitor("jsz")))).map((page) => page.meta_cluster);
    return views.every((view) => view.leader) &&
      views.some((view) => view.replicas?.filter((peer: { current: boolean }) => peer.current).length === 2);
  }, 60_000);

  const running = starting.move();
  return {
    address: `nats+ws://${nodes.map((node) => `127.0.0.1:${node.wsPort}`)}`,
    plainAddress: `nats://${nodes.map((node) => `127.0.0.1:${node.port}`)}`,
    nodes,
    leaderOf: (bucket) =>
      eventually(async () => {
        const page = await Promise.any(nodes.map((node) => node.monitor("jsz?streams=true")));
        const streams: { name: string; cluster: { leader: string } }[] = page.account_details[0].stream_detail;
        return nodes[Number(streams.find(({ name }) => name === `KV_${bucket}`)!.cluster.leader.slice(1))];
      }),
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
