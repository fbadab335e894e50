import type { ContractCase } from "../../src/testing/mod.ts";

/** Makes a test of each case of a suite. */
export function runCases(title: string, cases: ContractCase[]): void {
  for (const { name, skip, run } of cases) Deno.test(`${title}: ${name}`, { ignore: skip !== undefined }, run);
}
