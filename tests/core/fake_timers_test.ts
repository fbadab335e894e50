import assert from "node:assert/strict";
import { defineService } from "../../mod.ts";
import { pair } from "../support/apps.ts";

const Echo = defineService("test.Echo", { echo: {} });

Deno.test("calls are answered while a user's test has stopped the timers but not the clock", async () => {
  await using apps = await pair(Echo, { echo: (value) => value }, { protocol: { name: "memory" } });
  const real = setTimeout;
  globalThis.setTimeout = () => 0;
  try {
    for (const value of [1, 2]) {
      assert.equal(await apps.proxy.echo(value), value);
      // Longer than the lag that makes calls wait for a timer.
      await new Promise((resolve) => real(resolve, 100));
    }
  } finally {
    globalThis.setTimeout = real;
  }
});
