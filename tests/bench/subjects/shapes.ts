import { z } from "zod";

export const user = (i) => ({
  id: 12345 + i,
  name: "Ada Lovelace",
  email: "ada@example.com",
  active: true,
  score: 98.6,
});

export const User = z.object({
  id: z.number(),
  name: z.string(),
  email: z.string(),
  active: z.boolean(),
  score: z.number(),
});

export async function* users(count) {
  for (let i = 0; i < count; i++) yield user(i);
}

/** Reads a stream to its end, and gives the number of items. */
export async function drain(items) {
  let count = 0;
  for await (const _ of items) count++;
  return count;
}
