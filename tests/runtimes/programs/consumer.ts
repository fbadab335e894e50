/** Runs the jobs in a file and writes their outcomes to another. It never calls `exit`: it must end by itself. */
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { dubbo } from "@dunnart/rpc/dubbo";
import { http } from "@dunnart/rpc/http";
import { nats } from "@dunnart/rpc/nats";
import { tcp } from "@dunnart/rpc/tcp";
import { websocket } from "@dunnart/rpc/ws";
import { runJobs } from "./jobs.ts";

const [jobs, outcomes] = process.argv.slice(2);
const adapters = () => [tcp(), websocket(), http(), dubbo(), nats()];
writeFileSync(outcomes, JSON.stringify(await runJobs(JSON.parse(readFileSync(jobs, "utf8")), adapters)));
console.log("finished");
