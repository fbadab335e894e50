import { firewall, run } from "../chaos/sandbox.ts";
import type { fleetOf, FleetProvider } from "../support/fleet.ts";
import type { NatsServer } from "../support/nats.ts";
import { sleep } from "../support/wait.ts";

type Fleet = ReturnType<typeof fleetOf>;

/** Numbers from 0 up to 1, the same for the same seed. */
function randomFrom(seed: number): () => number {
  let state = seed;
  return () => (state = Math.imul(state, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

/** The ends of a connection at which a provider's port is matched, to lose the packets that go to it or come from it. */
const PARTITIONS = { "cut off": ["dport", "sport"], "gets no requests": ["dport"], "sends no replies": ["sport"] };

/**
 * Starts a tcp and a ws provider to do harm to. Faults are dealt like cards, so each comes once in every round.
 * `partitions` needs the sandbox.
 */
export async function startFaults(
  fleet: Fleet,
  nats: NatsServer,
  { seed, partitions }: { seed: number; partitions: boolean },
) {
  const random = randomFrom(seed);
  const between = (least: number, most: number) => least + random() * (most - least);
  const counts: Record<string, number> = {};
  /** Graceful stops that failed. */
  const complaints: string[] = [];
  const faults: Record<string, () => Promise<void>> = {
    "NATS restarted": () => nats.restart(),
    async "NATS killed and wiped"() {
      await nats.kill();
      await sleep(between(500, 5000));
      await nats.start({ wipe: true });
    },
  };

  await Promise.all((["tcp", "ws"] as const).map(async (protocol) => {
    let generation = 0;
    const start = (port: number) => fleet.start({ protocol, port, name: `${protocol}-${++generation}` });
    let victim: FleetProvider;
    async function replace(signal: Deno.Signal) {
      victim.kill(signal);
      const { code, stderr } = await victim.exited;
      if (signal === "SIGTERM" && code !== 0) complaints.push(`${victim.name} exited with ${code}: ${stderr}`);
      victim = await start(random() < 0.5 ? victim.port : 0);
    }
    faults[`${protocol} provider killed`] = () => replace("SIGKILL");
    faults[`${protocol} provider restarted`] = () => replace("SIGTERM");
    // Some freezes are shorter than a call's deadline, and some longer than the provider's lease.
    faults[`${protocol} provider frozen`] = async () => {
      victim.kill("SIGSTOP");
      await sleep(between(500, 7000));
      victim.kill("SIGCONT");
    };
    for (const [effect, ends] of partitions ? Object.entries(PARTITIONS) : []) {
      faults[`${protocol} provider ${effect}`] = async () => {
        await run(firewall(ends.map((end) => `tcp ${end} ${victim.port} drop`)));
        await sleep(between(500, 12_000));
        await run(firewall([]));
      };
    }
    victim = await start(0);
  }));

  const deck: string[] = [];
  return {
    counts,
    complaints,
    /** Waits a while, then commits the next fault and mends it. Gives its name. */
    async next(): Promise<string> {
      await sleep(between(2000, 6000));
      if (deck.length === 0) deck.push(...Object.keys(faults));
      const [name] = deck.splice(Math.floor(random() * deck.length), 1);
      await faults[name]();
      counts[name] = (counts[name] ?? 0) + 1;
      return name;
    },
  };
}
