/** What the programs on the hosts share with each other and with the scene that directs them. */

import { createInterface } from "node:readline";
import process from "node:process";

/** The default `timeout`, which no scene changes. */
export const TIMEOUT = 1000;

/** Milliseconds on a clock that all processes of the machine share. */
export const now = () => performance.timeOrigin + performance.now();

/** Even calls are `charge`, which is not idempotent. Odd ones are `lookUp`, which is. */
export const isIdempotent = (id: number) => id % 2 === 1;

/** One call, as its caller saw it. Its id is its place in the list. */
export interface CallRecord {
  sentAt: number;
  endedAt?: number;
  servedBy?: string;
  /** The error's code, or what else went wrong. */
  failure?: string;
  neverRan?: boolean;
}

/** One start of a handler. */
export interface RunRecord {
  id: number;
  at: number;
}

/** Runs each `[command, argument]` that comes on standard input, and prints its result. */
export async function obey(commands: Record<string, (argument) => unknown>): Promise<void> {
  for await (const line of createInterface({ input: process.stdin })) {
    const [command, argument] = JSON.parse(line);
    console.log(`result ${JSON.stringify(await commands[command](argument) ?? null)}`);
  }
}
