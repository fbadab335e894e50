/** The bytes of heap and of buffers that survive a full collection. Needs `--v8-flags=--expose-gc`. */
export function liveMemory(): number {
  const { gc } = globalThis as unknown as { gc(): void };
  // Buffers freed by one collection are counted out during the next.
  gc();
  gc();
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}
