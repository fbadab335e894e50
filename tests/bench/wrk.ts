/** wrk as the consumer of an HTTP provider. It answers the same questions as a consumer of side.ts. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { run } from "../runtimes/support/run.ts";
import { check, poolOf } from "./loads.ts";
import { STAGE } from "./stage.ts";

const CONNECTIONS = 64;
const REPLY_LIMIT = 10_000;

const bodyOf = (value) => JSON.stringify([value]);
const fileOf = (load) => join(STAGE, `${load}.jsonl`);

export function wrkConsumer(port) {
  const urlOf = (load) => `http://127.0.0.1:${port}/bench.Echo/${load}`;

  async function post(load, value) {
    const response = await fetch(urlOf(load), {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: bodyOf(value),
      signal: AbortSignal.timeout(REPLY_LIMIT),
    });
    const text = await response.text();
    assert.equal(response.status, 200, text);
    return JSON.parse(text);
  }

  async function prepare(load) {
    await Deno.writeTextFile(fileOf(load), poolOf(load).map(bodyOf).join("\n"));
    await check({ [load]: (value) => post(load, value) }, load);
  }

  async function measure(load, ms) {
    const seconds = Math.max(1, Math.round(ms / 1000));
    const script = join(STAGE, "tests/bench/wrk.lua");
    const flags = ["-t1", `-c${CONNECTIONS}`, `-d${seconds}s`, `--timeout=${REPLY_LIMIT / 1000}s`, "-s", script];
    const [totals] = (await run("wrk", [...flags, urlOf(load), "--", fileOf(load)])).match(/\{"count".*\}/);
    const { bytes, badStatuses, socketErrors, ...turn } = JSON.parse(totals);
    // wrk takes only a status from 400 up as bad. Any other reply that is not the echo shows in the bytes read.
    const shortest = Math.min(...poolOf(load).map((value) => JSON.stringify(value).length));
    const wasEchoed = turn.count > 0 && bytes >= turn.count * shortest;
    assert.ok(wasEchoed && badStatuses === 0 && socketErrors === 0, `Requests of wrk failed: ${totals}`);
    // wrk abandons its last requests. One more waits behind them, so that they take no time from the next subject.
    const [value] = poolOf(load);
    assert.deepEqual(await post(load, value), value);
    return turn;
  }

  return { ask: ({ load, ms }) => ms ? measure(load, ms) : prepare(load) };
}
