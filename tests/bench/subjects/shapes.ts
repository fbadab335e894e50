import { z } from "zod";
import { FAMILIES } from "../payloads.ts";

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

/** Every provider has these methods. Each parses its argument with the schema, and returns the output. */
export const SCHEMAS = {
  small: User,
  list: z.array(User),
  ...Object.fromEntries(Object.entries(FAMILIES).map(([name, { schema }]) => [name, schema])),
};

/** An object with what `make(name, schema)` gives for each of those methods. */
export const eachMethod = (make) =>
  Object.fromEntries(Object.entries(SCHEMAS).map(([name, schema]) => [name, make(name, schema)]));

export async function* users(count) {
  for (let i = 0; i < count; i++) yield user(i);
}

/** Reads a stream to its end, and gives the number of items. */
export async function drain(items) {
  let count = 0;
  for await (const _ of items) count++;
  return count;
}
