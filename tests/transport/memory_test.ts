import assert from "node:assert/strict";
import { memoryTransport } from "../../adapters/transport/memory/transport.ts";
import { transportContract } from "../contracts/transport.ts";
import { listenOptions, serve } from "./support.ts";

transportContract({ name: "memory", transport: memoryTransport });

Deno.test("memory: TLS is refused, not ignored", async () => {
  await assert.rejects(memoryTransport.listen(listenOptions({ ssl: {} }), () => {}), /no TLS/);
  await using served = await serve(memoryTransport);
  await assert.rejects(served.dial({ ssl: {} }), /no TLS/);
});

Deno.test("memory: an endless exchange lets timers run", async () => {
  await using served = await serve(memoryTransport, { start: false });
  const ends = await served.pair();
  let fired = false;
  setTimeout(() => fired = true, 1);
  let turns = 0;
  await new Promise((close) => {
    for (const { link } of ends) {
      link.start({ data: (chunk) => fired || ++turns === 5e6 ? link.destroy() : link.write(chunk.slice()), close });
    }
    ends[0].link.write(Uint8Array.of(1));
  });
  assert.ok(fired);
});
