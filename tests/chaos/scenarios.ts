import { connectionsOf, type Host } from "./network.ts";
import type { Behaviour } from "./programs/provider.ts";
import type { Scene } from "./scene.ts";

/** In this order the short form gives its tenfold loads to protocols that leave a small machine most room. */
export const PROTOCOLS = ["ws", "http", "dubbo", "tri", "tcp"];

/** The consumer's calls a second. */
export const RATE = 200;
/** How long a fault lasts, in ms. */
export const FAULT = 20_000;
/** The calls a second that three `blocking` or `pooled` providers can serve. */
export const CAPACITY = 60;

export interface Scenario {
  /** What is at fault, which decides how many calls may fail. In a blackout no provider is in reach. */
  kind: "provider" | "blackout" | "registry" | "overload";
  /** Starts the fault. It may give a function that mends it; the network is healed in any case. */
  inflict?(scene: Scene): Promise<void | (() => Promise<unknown>)>;
  /** @default FAULT */
  duration?: number;
  /** The provider counts as healed from the start of the fault, since new connections reach it. */
  reachableThroughout?: boolean;
  /** @default 1 */
  natsNodes?: number;
  /** @default "healthy" */
  behaviour?: Behaviour;
  /** The rate of calls during the fault, as a multiple of CAPACITY. */
  load?: number;
}

const hostsOf = (members: { host: Host }[]) => members.map(({ host }) => host);

function sick(behaviour: Behaviour): Scenario {
  return {
    kind: "provider",
    async inflict({ victim }) {
      await victim.ask("behave", behaviour);
      return () => victim.ask("behave", "healthy");
    },
  };
}

function isolateVictim({ network, victim, consumer, nats }: Scene): Promise<void> {
  return network.partition([victim.host], hostsOf([consumer, ...nats]));
}

/** The NATS node that a host is connected to, and the others. */
async function nodeUsedBy(client: Host, { nats }: Scene): Promise<[Host, Host[]]> {
  const peers = (await connectionsOf(client)).map(({ peer }) => peer);
  const used = hostsOf(nats).find(({ ip }) => peers.includes(ip));
  if (!used) throw new Error(`${client.name} has no connection to NATS`);
  return [used, hostsOf(nats).filter((host) => host !== used)];
}

const OVERLOADS = (["blocking", "pooled"] as const).flatMap((behaviour) =>
  [1.2, 2, 10].map((load) => [`${behaviour}-${load}x`, { kind: "overload", behaviour, load }])
);

export const SCENARIOS: Record<string, Scenario> = {
  // In these three the provider still reaches NATS, so it stays listed.
  "partition": {
    kind: "provider",
    inflict: ({ network, consumer, victim }) => network.partition([consumer.host], [victim.host]),
  },
  "requests-lost": {
    kind: "provider",
    inflict: ({ network, consumer, victim }) => network.drop([consumer.host], [victim.host]),
  },
  "replies-lost": {
    kind: "provider",
    inflict: ({ network, consumer, victim }) => network.drop([victim.host], [consumer.host]),
  },
  "isolated": { kind: "provider", inflict: isolateVictim },
  "isolated-in-cluster": { kind: "provider", natsNodes: 3, inflict: isolateVictim },
  "forgotten": {
    kind: "provider",
    reachableThroughout: true,
    inflict: ({ network, consumer, victim }) => network.forgetConnections(consumer.host, victim.host),
  },
  "reset": {
    kind: "provider",
    inflict: ({ network, consumer, victim }) => network.reset(consumer.host, [victim.host]),
  },
  // Every connection is reset, and the dials that follow are held up for longer than a call's deadline.
  "blip": {
    kind: "blackout",
    duration: 1600,
    async inflict({ network, consumer, providers }) {
      await network.dropDials(consumer.host, hostsOf(providers));
      await network.reset(consumer.host, hostsOf(providers));
    },
  },
  "slow": sick("slow"),
  "failing": sick("failing"),
  "blocked": {
    kind: "provider",
    inflict({ victim }) {
      // A failure shows again when the scene asks for the provider's runs.
      const released = victim.ask("block", FAULT).catch(() => {});
      return Promise.resolve(() => released);
    },
  },

  "nats-cut-from-providers": {
    kind: "registry",
    inflict: ({ network, providers, nats }) => network.partition(hostsOf(providers), hostsOf(nats)),
  },
  "nats-cut-from-consumer": {
    kind: "registry",
    inflict: ({ network, consumer, nats }) => network.partition([consumer.host], hostsOf(nats)),
  },
  "nats-full": {
    kind: "registry",
    async inflict(scene) {
      const hoarder = await scene.launch("hoarder");
      await hoarder.ask("fill", `ws://${scene.nats[0].host.ip}:8080`);
      return () => hoarder.ask("empty");
    },
  },
  "nats-restart": {
    kind: "registry",
    async inflict({ nats: [node] }) {
      await node.kill();
      return () => node.start();
    },
  },
  // The node still answers its clients.
  "nats-node-split": {
    kind: "registry",
    natsNodes: 3,
    async inflict(scene) {
      const [node, others] = await nodeUsedBy(scene.victim.host, scene);
      await scene.network.partition([node], others);
    },
  },
  "nats-node-lost": {
    kind: "registry",
    natsNodes: 3,
    async inflict(scene) {
      const [node, others] = await nodeUsedBy(scene.consumer.host, scene);
      await scene.network.partition([node], [...others, ...hostsOf(scene.programs)]);
    },
  },

  ...Object.fromEntries(OVERLOADS),
};
