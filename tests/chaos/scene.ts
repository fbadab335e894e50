/** One scenario on one protocol: its hosts and processes, and the order in which things happen to them. */

import { sleep } from "../support/wait.ts";
import { NatsNode } from "./nats_node.ts";
import { type Host, Network } from "./network.ts";
import { Program } from "./program.ts";
import { type CallRecord, now, type RunRecord, TIMEOUT } from "./programs/shared.ts";
import { CAPACITY, FAULT, RATE, type Scenario } from "./scenarios.ts";
import { HEALING, type Recording, SERVING } from "./verdict.ts";

/** Healthy traffic before the fault, in ms. */
const LEAD_IN = 3000;

const sleepUntil = (time: number) => sleep(Math.max(0, time - now()));

export class Scene {
  network!: Network;
  consumer!: Program;
  readonly providers: Program[] = [];
  readonly nats: NatsNode[] = [];
  readonly programs: Program[] = [];
  readonly #owned = new AsyncDisposableStack();
  readonly #scenario: Scenario;
  readonly #config: string;

  constructor(scenario: Scenario, config: string) {
    this.#scenario = scenario;
    this.#config = config;
  }

  /** The provider that faults are aimed at. */
  get victim(): Program {
    return this.providers[0];
  }

  /** Runs one of the programs on a new host. */
  async launch(program: string, name = program): Promise<Program> {
    const launched = this.#owned.use(new Program(await this.network.addHost(name), program, this.#config));
    this.programs.push(launched);
    return launched;
  }

  async start(protocol: string): Promise<void> {
    const { natsNodes = 1, behaviour = "healthy" } = this.#scenario;
    this.network = this.#owned.use(await Network.create());
    const members: Host[] = [];
    while (members.length < natsNodes) members.push(await this.network.addHost(`nats${members.length + 1}`));
    this.nats.push(...members.map((host) => this.#owned.use(new NatsNode(host, members))));
    await Promise.all(this.nats.map((node) => node.start()));
    if (natsNodes > 1) await Promise.all(this.nats.map((node) => node.hasLeader()));
    const registry = `nats://${members.map(({ ip }) => `${ip}:4222`)}${natsNodes > 1 ? `?replicas=${natsNodes}` : ""}`;

    for (const name of ["a", "b", "c"]) this.providers.push(await this.launch("provider", name));
    this.consumer = await this.launch("consumer");
    await Promise.all(this.providers.map(async (provider) => {
      await provider.ask("behave", behaviour);
      await provider.ask("start", { host: provider.host, protocol, registry });
    }));
    await this.consumer.ask("start", { registry });
  }

  /** Waits until every provider serves calls made after `since`, or the time for that has passed. */
  async #allServe(since: number): Promise<boolean> {
    while (true) {
      const served = await this.consumer.ask<Record<string, number>>("servedSince", since);
      if (this.providers.every(({ host }) => served[host.name] >= SERVING)) return true;
      // Twice the limit, so that a near miss is measured.
      if (now() > since + 2 * HEALING) return false;
      await sleep(250);
    }
  }

  async play(): Promise<Recording> {
    const { kind, load, inflict, duration = FAULT, reachableThroughout } = this.#scenario;
    const ordinaryRate = load ? CAPACITY / 2 : RATE;
    const startedAt = now();
    await this.consumer.ask("callAt", ordinaryRate);
    await sleep(LEAD_IN);
    if (!await this.#allServe(startedAt)) throw new Error("A provider got no calls before the fault");

    if (load) await this.consumer.ask("callAt", load * CAPACITY);
    const faultAt = now();
    const mend = await inflict?.(this);
    await sleepUntil(faultAt + duration);
    const faultEndAt = now();
    await mend?.();
    await this.network.heal();
    if (load) await this.consumer.ask("callAt", ordinaryRate);
    const healedAt = reachableThroughout ? faultAt : now();

    await this.#allServe(healedAt);
    // Held-up packets come at TCP's next retransmission, and a returning registry can still unlist a provider.
    await sleepUntil(faultEndAt + (kind === "overload" ? TIMEOUT : HEALING));
    const seen = await this.consumer.ask<{ calls: CallRecord[]; messages: object; longestStall: number }>("finish");
    const runs = await Promise.all(this.providers.map((provider) => provider.ask<RunRecord[]>("runs")));
    const providers = this.providers.map(({ host }) => host.name);
    return { ...seen, providers, runs: runs.flat(), faultAt, faultEndAt, healedAt };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#owned.disposeAsync();
  }
}
