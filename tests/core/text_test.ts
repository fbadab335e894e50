import assert from "node:assert/strict";
import { consoleLogger } from "../../src/util/logger.ts";
import { maskAddress } from "../../src/util/text.ts";

Deno.test("a masked address keeps its scheme and host", () => {
  assert.equal(maskAddress("nats+ws://me:p@ss@h:1?token=t&a=b"), "nats+ws://***@h:1?token=***&a=b");
  assert.equal(maskAddress("me:a//b@h:1"), "***@h:1");
});

Deno.test("a log line has no control character, whatever its fields hold", () => {
  const thrown: Record<string, unknown> = { text: "a\u009bb\u0085c\u2028d\ne", size: 1n };
  thrown.self = thrown;
  const lines: string[] = [];
  const { warn } = console;
  console.warn = (_format, line) => lines.push(line);
  try {
    consoleLogger.warn('Say "so"\n', { thrown, error: new TypeError("no") });
  } finally {
    console.warn = warn;
  }
  assert.deepEqual(lines, [
    String.raw`dunnart: Say "so"\u000a {"thrown":{"text":"a\u009bb\u0085c\u2028d\ne","size":"1","self":"..."},` +
    '"error":"TypeError: no"}',
  ]);
});
