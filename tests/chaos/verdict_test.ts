import assert from "node:assert/strict";
import { judge, type Recording } from "./verdict.ts";

/** 200 calls a second for 40 s, all served at once. The fault takes the first 20 s. */
function flawless(): Recording {
  const providers = ["a", "b", "c"];
  const calls = Array.from({ length: 8000 }, (_, id) => ({
    sentAt: id * 5,
    endedAt: id * 5 + 1,
    servedBy: providers[id % 3],
  }));
  const runs = calls.map(({ sentAt }, id) => ({ id, at: sentAt }));
  return { calls, runs, providers, faultAt: 0, faultEndAt: 20_000, healedAt: 20_000, messages: {}, longestStall: 0 };
}

function fail({ calls }: Recording, chosen: (id: number) => boolean, neverRan = false): void {
  for (const [id, call] of calls.entries()) {
    if (chosen(id)) Object.assign(call, { servedBy: undefined, failure: "timeout", neverRan });
  }
}

const CASES = [
  ["provider", [], (it) => fail(it, (id) => id < 118)],
  ["provider", ["failed"], (it) => fail(it, (id) => id < 120 && id % 2 === 0)],
  ["registry", ["failed"], (it) => fail(it, (id) => id === 7000)],
  ["blackout", [], (it) => fail(it, (id) => id < 4000)],
  ["provider", [], (it) => it.runs.push({ id: 1, at: 5 })],
  ["provider", ["twice"], (it) => it.runs.push({ id: 2, at: 10 })],
  ["provider", ["twice"], (it) => fail(it, (id) => id === 2, true)],
  ["provider", ["late"], (it) => it.runs[0].at = 1200],
  ["provider", ["hung"], (it) => delete it.calls[0].endedAt],
  ["provider", ["back"], (it) => fail(it, (id) => id >= 4000 && id < 6000 && id % 3 === 0)],
  ["overload", [], (it) => fail(it, (id) => id >= 960 && id < 4000)],
  ["overload", ["goodput"], (it) => fail(it, (id) => id >= 959 && id < 4000)],
] as const;

Deno.test("a chaos scene misses each criterion at its limit, and no other", () => {
  for (const [kind, misses, damage] of CASES) {
    const recording = flawless();
    damage(recording);
    assert.deepEqual(judge(kind, recording).misses, misses, String(damage));
  }
});
