/** Providers and consumers as processes. Deno runs the source; the others run the installed tarball. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { spawn, spawnDeno } from "../../support/process.ts";
import { CASES } from "../programs/cases.ts";
import type { Job, Outcome } from "../programs/jobs.ts";
import type { ProviderPlan, ProviderReport } from "../programs/provider.ts";
import { newFolder, PROGRAMS, project } from "./project.ts";
import { exitOf } from "./run.ts";
import { BIN } from "./tools.ts";

export const NPM_RUNTIMES = { "Node 20": BIN.node20, "Node 24": BIN.node24, "Bun": BIN.bun };
export type Runtime = "Deno" | keyof typeof NPM_RUNTIMES;
export const RUNTIMES = ["Deno", ...Object.keys(NPM_RUNTIMES)] as Runtime[];

export async function launch(runtime: Runtime, program: string, args: string[], env?: Record<string, string>) {
  const { folder } = await project();
  return runtime === "Deno"
    ? spawnDeno(["-A", join(PROGRAMS, `${program}.ts`), ...args], { env })
    : spawn(NPM_RUNTIMES[runtime], [`${program}.js`, ...args], { env, cwd: folder });
}

export const protocolOf = (url: string) => url.replace(/^(ws|http|tcp|dubbo).*/, "$1");

export type Provider = Awaited<ReturnType<typeof startProvider>>;

export async function startProvider(
  runtime: Runtime,
  env: { REGISTRY: string; PAGE_ORIGIN?: string },
  plan: Partial<ProviderPlan> = {},
) {
  const whole: ProviderPlan = { config: join(PROGRAMS, "provider.yml"), tls: {}, ...plan };
  const child = await launch(runtime, "provider", [JSON.stringify(whole)], { ...env, RUNTIME: runtime });
  try {
    const report: ProviderReport = JSON.parse((await child.waitFor(/^ready (.*)\n/m, 120_000))[1]);
    assert.ok(report.version.startsWith(runtime), `${runtime} turned out to be ${report.version}`);
    // What provider.yml gives its services.
    const selector = { group: runtime, version: "1.10" };
    const url = (protocol: string) => report.plain.find((url) => protocolOf(url) === protocol)!;
    return { ...report, runtime, child, selector, url, [Symbol.asyncDispose]: child[Symbol.asyncDispose] };
  } catch (error) {
    await child[Symbol.asyncDispose]();
    throw error;
  }
}

/** Runs jobs in one consumer process, which must then exit by itself. */
export async function consumeOn(runtime: Runtime, jobs: Job[]): Promise<Outcome[]> {
  const folder = newFolder("jobs");
  const [input, output] = [join(folder, "jobs.json"), join(folder, "outcomes.json")];
  Deno.writeTextFileSync(input, JSON.stringify(jobs));
  await using child = await launch(runtime, "consumer", [input, output]);
  await child.waitFor(/^finished$/m, 600_000);
  await exitOf(child, `The ${runtime} consumer, with every application stopped,`, 20_000);
  return JSON.parse(Deno.readTextFileSync(output));
}

/** A job and how to judge its outcome. */
export interface Trial {
  name: string;
  job: Job;
  judge(outcome: Outcome): unknown;
}

export function suiteTrial(name: string, job: Omit<Job, "kind" | "id">): Trial {
  return {
    name,
    job: { ...job, kind: "suite", id: crypto.randomUUID() },
    judge({ error, failed, passed }) {
      assert.ok(!error && failed.length === 0, error?.message ?? failed.join("\n"));
      assert.ok(passed.length > 0);
      assert.deepEqual(passed, CASES.filter(({ on }) => on.includes(job.protocol)).map(({ name }) => name));
    },
  };
}

/** The suite by direct address. */
export function directTrial(provider: Provider, protocol: string): Trial {
  const { runtime, selector } = provider;
  const reference = { ...selector, url: provider.url(protocol) };
  return suiteTrial(`calls ${runtime} on ${protocol}`, { provider: runtime, protocol, reference });
}

/** The suite against a provider that must be found in the registry. */
export function discoveryTrial({ runtime, selector }: Provider, protocol: string, registry: string): Trial {
  const name = `finds ${runtime} through ${registry.split(":")[0]} and calls it on ${protocol}`;
  return suiteTrial(name, { provider: runtime, protocol, registry, reference: { ...selector, protocol } });
}

/** Runs the trials on one consumer, and reports each as a step. */
export async function runTrials(t: Deno.TestContext, trials: Trial[], consume: (jobs: Job[]) => Promise<Outcome[]>) {
  const outcomes = await consume(trials.map(({ job }) => job));
  for (const [index, { name, judge }] of trials.entries()) {
    await t.step(name, async () => void await judge(outcomes[index]));
  }
}
