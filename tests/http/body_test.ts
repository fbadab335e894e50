import assert from "node:assert/strict";
import { IncomingBody } from "../../adapters/platform/http/exchange.ts";
import { BodyBuffer } from "../../adapters/transport/http/bytes.ts";

Deno.test("lent pieces of a body survive their buffer's reuse, before and after the handler asks for them", async () => {
  for (const early of [0, 1, 3]) {
    const [body, gathered, lent] = [new IncomingBody(), new BodyBuffer(6), new Uint8Array(2)];
    const read = () => body.read((piece, isLent) => gathered.add(piece, isLent));
    let reading;
    for (let i = 0; i < 3; i++) {
      if (i === early) reading = read();
      body.add(lent.fill(i), true);
      body.keep();
    }
    lent.fill(9);
    body.end();
    await (reading ?? read());
    assert.deepEqual([...gathered.bytes], [0, 0, 1, 1, 2, 2]);
  }
});

Deno.test("a body takes no more room than it declared, and a false length reserves little", () => {
  for (const [declared, most] of [[5000, 5000], [2 ** 30, 8 * 5000]]) {
    const gathered = new BodyBuffer(declared);
    for (let i = 0; i < 50; i++) gathered.add(new Uint8Array(100));
    assert.ok(gathered.bytes.buffer.byteLength <= most);
  }
});

Deno.test("a request lets go of its body once that has been read", async () => {
  const program = `
    import { IncomingBody } from "${import.meta.resolve("../../adapters/platform/http/exchange.ts")}";
    const body = new IncomingBody();
    const held = ((gathered) => (body.read((piece) => gathered.push(piece)), new WeakRef(gathered)))([]);
    body.end();
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    console.log(body.complete && !held.deref() ? "freed" : "kept");`;
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", "--v8-flags=--expose-gc", program] })
    .output();
  assert.equal(new TextDecoder().decode(stdout).trim(), "freed");
});
