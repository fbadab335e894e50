/** Runs jobs in order, two at a time, as a database pool does. */
export function pool(time, duration) {
  const freeAt = [0, 0];
  return () => {
    freeAt.sort((a, b) => a - b)[0] = Math.max(freeAt[0], time.now) + duration;
    return time.sleep(freeAt[0] - time.now);
  };
}

export function seeded(seed) {
  return () => (seed = seed * 48271 % 2147483647) / 2147483647;
}
