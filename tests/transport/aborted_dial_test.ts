import assert from "node:assert/strict";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { eventually, sleep } from "../support/wait.ts";
import { addressOf, dialOptions, listenOptions } from "./support.ts";

Deno.test("a dial that is aborted just as it completes leaves no socket open", async () => {
  let open = 0;
  const listener = (await socketTransport.listen(listenOptions(), (link) => {
    open++;
    link.start({ data() {}, close: () => open-- });
  }))!;
  try {
    for (let round = 0; round < 20; round++) {
      const abort = new AbortController();
      const dial = socketTransport.connect(addressOf(listener.port), { ...dialOptions(), signal: abort.signal });
      const aborted = new Promise((resolve) => setTimeout(() => resolve(abort.abort()), 0));
      // Meanwhile the connection completes and the timer falls due, so the runtime learns of both together.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
      await dial.then((link) => link.destroy(), (error) => assert.equal(error, abort.signal.reason));
      await aborted;
      await sleep(1);
    }
    await eventually(() => open === 0);
  } finally {
    await listener.close();
  }
});
