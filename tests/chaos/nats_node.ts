/** A NATS server on a host of its own. */

import { join } from "node:path";
import { natsBinary } from "../support/nats_binary.ts";
import { spawn } from "../support/process.ts";
import type { Host } from "./network.ts";

export class NatsNode {
  readonly host: Host;
  readonly #folder = Deno.makeTempDirSync();
  readonly #config = join(this.#folder, "nats.conf");
  #server?: ReturnType<typeof spawn>;

  /** `members` has this host too, and only it if there is no cluster. */
  constructor(host: Host, members: Host[]) {
    this.host = host;
    const routes = JSON.stringify(members.map(({ ip }) => `nats://${ip}:6222`));
    const lines = [
      `server_name: ${host.name}`,
      `host: ${host.ip}`,
      `jetstream { store_dir: ${JSON.stringify(this.#folder)}, max_mem: 64MB, max_file: 16MB }`,
      `websocket { host: ${host.ip}, port: 8080, no_tls: true }`,
      members.length > 1 ? `cluster { name: chaos, listen: "${host.ip}:6222", routes: ${routes} }` : "",
    ];
    Deno.writeTextFileSync(this.#config, lines.join("\n"));
  }

  async start(): Promise<void> {
    const [command, ...args] = this.host.enter;
    this.#server = spawn(command, [...args, await natsBinary(), "-c", this.#config]);
    await this.#server.waitFor(/Server is ready/);
  }

  async hasLeader(): Promise<void> {
    await this.#server!.waitFor(/JetStream cluster (new )?metadata leader/);
  }

  async kill(): Promise<void> {
    await this.#server?.[Symbol.asyncDispose]();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.kill();
    Deno.removeSync(this.#folder, { recursive: true });
  }
}
