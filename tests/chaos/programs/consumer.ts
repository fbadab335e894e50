/** A consumer with default settings. It calls at a steady rate, however many calls are unanswered. */

import { Bootstrap, RpcError } from "@dunnart/rpc";
import { allAdapters } from "@dunnart/rpc/all";
import { eventually } from "../../support/wait.ts";
import { Till } from "./contract.ts";
import { type CallRecord, isIdempotent, now, obey, TIMEOUT } from "./shared.ts";

/** Calls leave in small batches, since each waking of a process costs more than a call. */
const TICK = 20;

const calls: CallRecord[] = [];
/** The first message of each kind of failure. */
const messages: Record<string, string> = {};
let till;
let ticker: ReturnType<typeof setInterval> | undefined;
/** The longest gap between ticks, which shows a machine too busy to be measured. */
let longestStall = 0;

async function call(): Promise<void> {
  const id = calls.length;
  const record: CallRecord = { sentAt: now() };
  calls.push(record);
  try {
    const receipt = await (isIdempotent(id) ? till.lookUp(id) : till.charge(id));
    if (receipt.id === id) record.servedBy = receipt.provider;
    else record.failure = "wrong reply";
  } catch (error) {
    record.failure = error instanceof RpcError ? error.code : "not an RpcError";
    record.neverRan = error.neverRan;
    messages[record.failure] ??= String(error);
  }
  record.endedAt = now();
}

function callAt(perSecond: number): void {
  clearInterval(ticker);
  let [owed, lastTick] = [0, now()];
  ticker = setInterval(() => {
    const elapsed = now() - lastTick;
    lastTick += elapsed;
    longestStall = Math.max(longestStall, elapsed - TICK);
    for (owed += elapsed * perSecond / 1000; owed >= 1; owed--) call();
  }, TICK);
}

await obey({
  async start({ registry }) {
    const app = new Bootstrap().use(...allAdapters()).application("shopper").registry(registry);
    till = (await app.reference({ interface: Till }).start()).getCache().get(Till);
  },
  callAt,
  /** How many of the calls made since then each provider has answered. */
  servedSince(time: number) {
    const counts: Record<string, number> = {};
    for (const { sentAt, servedBy } of calls) {
      if (servedBy && sentAt >= time) counts[servedBy] = (counts[servedBy] ?? 0) + 1;
    }
    return counts;
  },
  async finish() {
    clearInterval(ticker);
    // A call that outlasts this wait is reported as hung.
    await eventually(() => calls.every(({ endedAt }) => endedAt), 5 * TIMEOUT).catch(() => {});
    return { calls, messages, longestStall };
  },
});
