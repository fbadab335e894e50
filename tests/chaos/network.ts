/** Hosts: network namespaces joined by veth pairs to a bridge. Each scene has its own, inside the sandbox. */

import { spawn } from "../support/process.ts";
import { firewall, run } from "./sandbox.ts";

export interface Host {
  readonly name: string;
  readonly ip: string;
  /** Put before a command, it runs the command on this host. */
  readonly enter: string[];
}

let bridges = 0;

export class Network {
  readonly #bridge = `net${++bridges}`;
  readonly #namespaces = new AsyncDisposableStack();
  readonly #rules = new Map<Host, string[]>();
  #hosts = 0;

  static async create(): Promise<Network> {
    const network = new Network();
    await run(["ip", "link", "add", "name", network.#bridge, "up", "type", "bridge"]);
    return network;
  }

  async addHost(name: string): Promise<Host> {
    const number = ++this.#hosts;
    // A namespace lasts as long as a process is in it.
    const holder = this.#namespaces.use(spawn("unshare", ["--net", "sh", "-c", "echo made; exec sleep infinity"]));
    await holder.waitFor(/made/);
    const host = { name, ip: `10.77.0.${number}`, enter: ["nsenter", `--target=${holder.pid}`, "--net"] };
    const port = `${this.#bridge}port${number}`;
    await run(
      `ip link add name ${port} up master ${this.#bridge} type veth peer name eth0 netns ${holder.pid}`.split(" "),
    );
    const configure = `ip link set lo up && ip address add ${host.ip}/24 dev eth0 && ip link set eth0 up`;
    await run([...host.enter, "sh", "-c", configure]);
    return host;
  }

  /** Rules act at the receiver, so that the sender's kernel learns nothing of a drop. */
  async #filter(host: Host, rule: string): Promise<void> {
    this.#rules.set(host, [...this.#rules.get(host) ?? [], rule]);
    await run([...host.enter, ...firewall(this.#rules.get(host)!)]);
  }

  /** Silently loses the packets that go one way. */
  async drop(from: Host[], to: Host[]): Promise<void> {
    await Promise.all(to.map((host) => this.#filter(host, `ip saddr { ${from.map(({ ip }) => ip)} } drop`)));
  }

  async partition(some: Host[], others: Host[]): Promise<void> {
    await Promise.all([this.drop(some, others), this.drop(others, some)]);
  }

  /** Silently loses the first packet of each new connection. */
  async dropDials(from: Host, to: Host[]): Promise<void> {
    await Promise.all(to.map((host) => this.#filter(host, `ip saddr ${from.ip} tcp flags & syn == syn drop`)));
  }

  /** Answers each packet with a TCP reset. */
  async reset(from: Host, to: Host[]): Promise<void> {
    const rule = `ip saddr ${from.ip} meta l4proto tcp reject with tcp reset`;
    await Promise.all(to.map((host) => this.#filter(host, rule)));
  }

  /** Silences the connections that are open now, as a NAT does that forgets them. New ones work. */
  async forgetConnections(client: Host, server: Host): Promise<void> {
    const ports = (await connectionsOf(client)).filter(({ peer }) => peer === server.ip).map(({ port }) => port);
    await Promise.all([
      this.#filter(server, `ip saddr ${client.ip} tcp sport { ${ports} } drop`),
      this.#filter(client, `ip saddr ${server.ip} tcp dport { ${ports} } drop`),
    ]);
  }

  async heal(): Promise<void> {
    const hosts = [...this.#rules.keys()];
    this.#rules.clear();
    await Promise.all(hosts.map((host) => run([...host.enter, ...firewall([])])));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#namespaces.disposeAsync();
    await run(["ip", "link", "delete", this.#bridge]);
  }
}

/** The local port and the peer's address of each open TCP connection. */
export async function connectionsOf(host: Host): Promise<{ port: string; peer: string }[]> {
  const listing = await run([...host.enter, "ss", "--no-header", "--tcp", "--numeric", "state", "established"]);
  return [...listing.matchAll(/:(\d+)\s+([\d.]+):\d+/g)].map(([, port, peer]) => ({ port, peer }));
}
