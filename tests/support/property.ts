import * as fc from "fast-check";

/** How to run a property: quickly and on a fixed seed, unless `deno task fuzz` asks for more. */
export function runs(numRuns: number, seed = 1) {
  return {
    numRuns: numRuns * Number(Deno.env.get("FUZZ_SCALE") ?? 1),
    seed: Number(Deno.env.get("FUZZ_SEED") ?? seed),
  };
}

/** Asserts a property, and under `deno task fuzz` reports how many cases it held for. */
export function holds(property, numRuns: number, seed?: number) {
  const options = runs(numRuns, seed);
  const report = () => Deno.env.has("FUZZ_SCALE") && console.log(`cases: ${options.numRuns}`);
  const outcome = fc.assert(property, options);
  return outcome ? outcome.then(report) : report();
}
