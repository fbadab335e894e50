/** The consumer in a browser. The test calls `runJobs` through the debugger. */
import { http } from "@dunnart/rpc/http";
import { nats } from "@dunnart/rpc/nats";
import { websocket } from "@dunnart/rpc/ws";
import { type Job, runJobs } from "./jobs.ts";

Object.assign(globalThis, { runJobs: (jobs: Job[]) => runJobs(jobs, () => [websocket(), http(), nats()]) });
