import * as z from "zod/mini";

const TextMap = z.record(z.string(), z.string());

/** Checks someone else's value. The error says where it is wrong, but quotes nothing: it may hold a token. */
export function check<T>(shape: z.ZodMiniType<T>, value: unknown): T {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  const { path } = result.error.issues[0];
  throw new Error(path.length > 0 ? `it has no valid ${path.join(".").slice(0, 200)}` : "it is not a JSON object");
}

/** Unlike that of `JSON.parse`, its error quotes nothing. */
export function parseText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error("it is not JSON");
  }
}

export function parseJson<T>(shape: z.ZodMiniType<T>, text: string): T {
  return check(shape, parseText(text));
}

export function parseTextMap(text: string): Record<string, string> {
  return parseJson(TextMap, text);
}
