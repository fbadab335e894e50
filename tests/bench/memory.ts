import process from "node:process";

/** After a full collection: the bytes in the heap and in buffers, and the resident set. */
export async function settledMemory() {
  for (let i = 0; i < 3; i++) {
    globalThis.Bun ? globalThis.Bun.gc(true) : globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  const { heapUsed, external, rss } = process.memoryUsage();
  return { own: heapUsed + external, rss };
}
