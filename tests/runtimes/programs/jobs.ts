/** What a test can ask of a consumer on any runtime. */
import { type Adapter, Bootstrap, type ReferenceSettings, type SslOptions } from "@dunnart/rpc";
import { CASES } from "./cases.ts";
import { type Client, Conformance } from "./contract.ts";
import { same } from "./expect.ts";

export interface Job {
  /** `suite` runs the conformance cases. `whoami` makes that one call, for the test to judge. */
  kind: "suite" | "whoami";
  /** Unique among the jobs that a provider sees. */
  id: string;
  protocol: string;
  reference: ReferenceSettings;
  registry?: string;
  ssl?: SslOptions;
  /** The runtime that should answer. */
  provider: string;
  keepsContext?: boolean;
}

export interface Outcome {
  passed: string[];
  failed: string[];
  answer?: Awaited<ReturnType<Client["whoami"]>>;
  error?: { code?: string; message: string };
}

async function runSuite(client: Client, job: Job, outcome: Outcome): Promise<void> {
  const { protocol, keepsContext = true } = job;
  // Dubbo has no message for it, and workerd does not report an HTTP caller that hangs up before the response.
  const hearsCancel = protocol !== "dubbo" && !(protocol === "http" && job.provider === "workerd");
  same(await client.runtime(), job.provider, "the provider");
  for (const { name, run } of CASES.filter(({ on }) => on.includes(protocol))) {
    await run({ client, protocol, keepsContext, hearsCancel, id: `${job.id}/${name}` })
      .then(() => outcome.passed.push(name), (error) => outcome.failed.push(`${name}: ${error}`));
  }
}

export async function runJob(job: Job, adapters: Adapter[]): Promise<Outcome> {
  const outcome: Outcome = { passed: [], failed: [] };
  const app = new Bootstrap()
    .use(...adapters)
    .consumer({ timeout: 30_000, connectTimeout: 30_000 })
    .reference({ interface: Conformance, ...job.reference });
  if (job.registry) app.registry({ address: job.registry, timeout: 30_000 });
  if (job.ssl) app.ssl(job.ssl);
  try {
    const client = (await app.start()).getCache().get(Conformance);
    if (job.kind === "suite") await runSuite(client, job, outcome);
    else outcome.answer = await client.whoami(job.id);
  } catch (error) {
    outcome.error = { code: Object(error).code, message: Object(error).message };
  } finally {
    await app.stop();
  }
  return outcome;
}

/** A few at a time, so that the waits of one job overlap the work of another. */
export async function runJobs(jobs: Job[], adapters: () => Adapter[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const queue = jobs.entries();
  await Promise.all([1, 2, 3].map(async () => {
    for (const [index, job] of queue) outcomes[index] = await runJob(job, adapters());
  }));
  return outcomes;
}
