/** Runs one contest on one runtime. */
import { whyNot } from "./contests.ts";
import { against, median, tenfoldTime } from "./ratios.ts";
import { peakMemory, start, takePorts } from "./stage.ts";
import { wrkConsumer } from "./wrk.ts";

/** A machine's speed drifts, so subjects take turns of about this long. wrk counts in whole seconds. */
const TURN_MS = 200;
/** Warm-up, in rounds' lengths. Compilers share the cores with the load, so a new process needs longer. */
const WARM_UP = { firstLoad: 3.5, laterLoad: 1.5 };

/** Starts a subject's provider and consumer, which `running` stops. */
async function startPair(running, runtime, subject, { providers = 1, clients = 1, wrk }) {
  const port = takePorts(providers);
  const provider = running.use(start(runtime, "side.ts", ["provider", subject, port, providers]));
  await provider.next();
  const consumer = wrk
    ? wrkConsumer(port)
    : running.use(start(runtime, "side.ts", ["consumer", subject, port, providers, clients]));
  if (!wrk) await consumer.next();
  const ask = (message) =>
    consumer.ask(message).catch((error) => {
      throw new Error(`${subject}, ${message.load}: ${error.message}\nIts provider printed: ${provider.log()}`);
    });
  return { ask, pid: provider.pid, isWarm: false };
}

/** Measures entries, each a subject's pair of processes with a load, in turns. */
async function runHeat(entries, { rounds, ms }, turnsPerRound) {
  for (const { pair, load } of entries) {
    await pair.ask({ load });
    await pair.ask({ load, ms: ms * (pair.isWarm ? WARM_UP.laterLoad : WARM_UP.firstLoad) });
    pair.isWarm = true;
  }
  const turns = new Map(entries.map((entry) => [entry, []]));
  for (let turn = 0; turn < rounds * turnsPerRound; turn++) {
    for (const entry of turn % 2 ? entries.toReversed() : entries) {
      turns.get(entry).push(await entry.pair.ask({ load: entry.load, ms: ms / turnsPerRound }));
    }
  }
  return Promise.all([...turns].map(async ([{ subject, load, pair }, taken]) => ({
    subject,
    load,
    rates: Array.from({ length: rounds }, (_, i) => rateOf(taken.slice(i * turnsPerRound, (i + 1) * turnsPerRound))),
    p50: median(taken.map(({ p50 }) => p50)),
    p99: median(taken.map(({ p99 }) => p99)),
    memory: await peakMemory(pair.pid),
  })));
}

function rateOf(turns) {
  const total = (key) => turns.reduce((sum, turn) => sum + turn[key], 0);
  return total("count") / total("seconds");
}

/** Gives `runs`, one for each subject and load, and the `ratios` between them. */
export async function race(contest, runtime, options) {
  const chosen = (names, wanted) => [...new Set(names)].filter((name) => !wanted || wanted.includes(name));
  const subjects = chosen(contest.matches.flatMap(({ ours, peers }) => [ours, ...peers]), options.subjects);
  const loads = chosen(contest.loads, options.loads);

  await using running = new AsyncDisposableStack();
  const pairs = {};
  const entries = [];
  for (const load of loads) {
    for (const subject of subjects) {
      if (whyNot(subject, load)) {
        console.log(`${subject} sits out ${load}: ${whyNot(subject, load)}`);
        continue;
      }
      const pair = pairs[contest.tenfold ? load : subject] ??= await startPair(running, runtime, subject, contest);
      entries.push({ subject, load, pair });
    }
  }

  const heats = contest.tenfold ? [entries] : Object.values(Object.groupBy(entries, ({ load }) => load));
  const turnsPerRound = contest.wrk ? 1 : Math.ceil(options.ms / TURN_MS);
  const runs = [];
  for (const heat of heats) runs.push(...await runHeat(heat, options, turnsPerRound));

  const ratios = contest.tenfold?.flatMap((pair) => tenfoldTime(runs, pair)) ??
    contest.matches.flatMap((match) => loads.flatMap((load) => against(runs, match, load)));
  return { runs, ratios };
}
