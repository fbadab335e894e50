import { eventually, freePort } from "../../support/wait.ts";
import { type JavaProcess, startJava } from "./java.ts";

/** One real ZooKeeper server. Its data, and so its sessions, survive `stop` and `start`. */
export class ZooKeeperServer implements AsyncDisposable {
  readonly port: number;
  readonly address: string;
  readonly #directory = Deno.makeTempDirSync({ prefix: "dunnart-zookeeper-" });
  #process: JavaProcess | undefined;

  constructor(port: number, id = 1, ensemble: string[] = []) {
    this.port = port;
    this.address = `zookeeper://127.0.0.1:${port}`;
    Deno.writeTextFileSync(`${this.#directory}/myid`, `${id}`);
    Deno.writeTextFileSync(
      `${this.#directory}/zoo.cfg`,
      [
        `dataDir=${this.#directory}`,
        `clientPort=${port}`,
        "clientPortAddress=127.0.0.1",
        // Short ticks allow short sessions; the limits below stay generous for a busy machine.
        "tickTime=250",
        "initLimit=120",
        "syncLimit=60",
        "maxSessionTimeout=60000",
        "maxClientCnxns=0",
        "forceSync=no",
        "preAllocSize=1024",
        "admin.enableServer=false",
        "4lw.commands.whitelist=*",
        ...ensemble,
      ].join("\n"),
    );
  }

  /** Resolves once it serves clients, which in an ensemble takes a majority. */
  async start(): Promise<void> {
    const process = this.#process = startJava("3.3", "org.apache.zookeeper.server.quorum.QuorumPeerMain", {
      args: [`${this.#directory}/zoo.cfg`],
      properties: { "zookeeper.jmx.log4j.disable": true },
    });
    await eventually(async () => /Mode: /.test(await this.command("srvr", 3000)), 120_000).catch((cause) => {
      throw new Error(`ZooKeeper did not start:\n${process.printed.stderr}`, { cause });
    });
  }

  /** Kills it. */
  async stop(): Promise<void> {
    await this.#process?.[Symbol.asyncDispose]();
    this.#process = undefined;
  }

  /** The answer to a four-letter command such as `srvr` or `cons`. */
  async command(word: string, ms = 20_000): Promise<string> {
    using socket = await Deno.connect({ hostname: "127.0.0.1", port: this.port });
    // A server that is still starting may accept the connection and never answer.
    const timer = setTimeout(() => socket.close(), ms);
    try {
      await socket.write(new TextEncoder().encode(word));
      return await new Response(socket.readable).text();
    } finally {
      clearTimeout(timer);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    await Deno.remove(this.#directory, { recursive: true });
  }
}

export async function startZooKeeper(port: number = freePort()): Promise<ZooKeeperServer> {
  await using cleanup = new AsyncDisposableStack();
  const server = cleanup.use(new ZooKeeperServer(port));
  await server.start();
  cleanup.move();
  return server;
}

export async function startEnsemble(size = 3) {
  const free = Array.from({ length: size * 3 }, freePort);
  const members = Array.from({ length: size }, (_, i) => `server.${i + 1}=127.0.0.1:${free.pop()}:${free.pop()}`);
  await using cleanup = new AsyncDisposableStack();
  const servers = free.map((port, i) => cleanup.use(new ZooKeeperServer(port, i + 1, members)));
  await Promise.all(servers.map((server) => server.start()));
  const owned = cleanup.move();
  return {
    servers,
    address: `${servers[0].address}?backup=${servers.slice(1).map(({ port }) => `127.0.0.1:${port}`).join(",")}`,
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}
