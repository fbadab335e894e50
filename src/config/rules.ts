/** Settings that arrive as text parameters, from a provider's record or a live rule, as levels. */
import type { Level } from "./levels.ts";
import type { Parameters } from "./options.ts";
import { type FieldTypes, fromParameters } from "./parameters.ts";

const FIELDS = {
  provider: { text: "", number: "executes tps tpsInterval weight warmup timeout", flag: "" },
  consumer: {
    text: "loadbalance cluster mock merger hashArguments",
    number: "timeout retries actives forks hashNodes failbacktasks broadcastFailPercent",
    flag: "sticky",
  },
  published: { text: "loadbalance", number: "timeout", flag: "sticky" },
} satisfies Record<string, FieldTypes>;

/** What rules set for one method, then for all. */
export function ruleLevels(
  parameters: Parameters,
  method: string | undefined,
  side: "provider" | "consumer",
): [Level, Level] {
  const read = (prefix: string): object => fromParameters(parameters, FIELDS[side], prefix).values;
  return [
    { level: "method", source: "rule", values: method ? read(`${method}.`) : undefined },
    { level: side === "provider" ? "service" : "reference", source: "rule", values: read("") },
  ];
}

/** What providers published for one method, then for all. */
export function publishedLevels(parameters: Parameters, method: string | undefined): [Level, Level] {
  const read = (prefix: string): object => fromParameters(parameters, FIELDS.published, prefix).values;
  return [
    { level: "method", source: "registry", values: method ? read(`${method}.`) : undefined },
    { level: "provider", source: "registry", values: read("") },
  ];
}

/** One view of several providers' parameters. A call has one deadline for all of them, so the longest timeout wins. */
export function combine(each: Iterable<Parameters | undefined>, keys: RegExp): Parameters {
  const combined: Record<string, string> = {};
  const span = (timeout: string): number => timeout === "0" ? Infinity : Number(timeout) || 0;
  for (const parameters of each) {
    for (const key in parameters) {
      if (!keys.test(key)) continue;
      const isShorter = key.endsWith("timeout") && key in combined && span(parameters[key]) < span(combined[key]);
      if (!isShorter) combined[key] = parameters[key];
    }
  }
  return combined;
}
