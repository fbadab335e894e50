/** Dunnart against its peers, on each runtime and load. */
import { median, runPair } from "./stage.ts";

export const SUBJECTS = {
  "dunnart:tcp": "Dunnart, TCP",
  "moleculer": "Moleculer",
  "dunnart:tri": "Dunnart, Triple",
  "protobuf": "Dunnart, gRPC",
  "grpc": "grpc-js",
  "connect": "connect-node",
  "dunnart:ws": "Dunnart, WebSocket",
  "capnweb": "Cap'n Web",
  "orpc": "oRPC",
  "trpc": "tRPC",
  "bare": "Bare loop",
};
export const FIELDS = {
  "dunnart:tcp": ["moleculer", "grpc"],
  "dunnart:tri": ["grpc", "connect"],
  "protobuf": ["grpc", "connect"],
  "dunnart:ws": ["capnweb", "orpc", "trpc"],
};
export const MAIN_LOADS = ["64", "one", "list", "stream", "bytes"];

/** Runs each subject once in every round, so that a drifting machine affects all alike. Gives medians by subject and load. */
export async function interleave(runtime, subjects, loads, { rounds, ms }) {
  const runs = Object.fromEntries(subjects.map((subject) => [subject, []]));
  for (let round = 0; round < rounds; round++) {
    for (const subject of subjects) {
      runs[subject].push(await runPair(runtime, subject, loads, ms));
    }
  }
  const summary = (subject, load) =>
    Object.fromEntries(
      ["rate", "p50", "p99", "memory"].map((key) => [key, median(runs[subject].map((run) => run[load]?.[key]))]),
    );
  return Object.fromEntries(
    subjects.map((subject) => [subject, Object.fromEntries(loads.map((load) => [load, summary(subject, load)]))]),
  );
}

export async function peers(options) {
  const results = {};
  for (const runtime of options.runtimes) {
    const loads = options.loads ?? MAIN_LOADS;
    const measured = results[runtime] = await interleave(
      runtime,
      options.subjects ?? Object.keys(SUBJECTS),
      loads,
      options,
    );
    for (const load of loads) {
      console.log(`\n${runtime}, load ${load}`);
      console.table(
        Object.fromEntries(
          Object.entries(measured).filter(([, all]) => all[load].rate).map(
            ([subject, all]) => {
              const { rate, p50, p99, memory } = all[load];
              const against = (others) =>
                +(rate /
                  Math.max(...others.map((other) => measured[other]?.[load].rate ?? 0))).toFixed(2);
              const ratios = FIELDS[subject] &&
                {
                  "x best peer": against(FIELDS[subject]),
                  ...measured.bare?.[load].rate &&
                    { "x bare": against(["bare"]) },
                };
              return [SUBJECTS[subject] ?? subject, {
                "per second": Math.round(rate),
                "p50 ms": +p50.toFixed(2),
                "p99 ms": +p99.toFixed(2),
                "peak MB": Math.round(memory),
                ...ratios,
              }];
            },
          ),
        ),
      );
    }
  }
  return results;
}
