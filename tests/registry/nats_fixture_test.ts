import assert from "node:assert/strict";
import { startNats } from "../support/nats.ts";
import { freePort } from "../support/wait.ts";

Deno.test("a test server that cannot bind its route port fails with the server's own reason", async () => {
  const port = freePort();
  using _taken = Deno.listen({ hostname: "127.0.0.1", port });
  const cluster = `cluster { name: test, listen: "127.0.0.1:${port}", routes: ["nats://127.0.0.1:${port}"] }`;
  await assert.rejects(startNats({ config: `server_name: n0\n${cluster}` }), /Error listening on router port/);
});

Deno.test("a port set aside for a test is not given out again, by us or by the system", () => {
  const reserved = new Set(Array.from({ length: 200 }, freePort));
  assert.equal(reserved.size, 200);
  for (let i = 0; i < 1000; i++) {
    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    assert.ok(!reserved.has(listener.addr.port));
  }
});
