import type { Variables } from "../../src/config/text/placeholders.ts";

type Source = Readonly<Record<string, string | undefined>>;

interface Runtime {
  Deno?: {
    env: { get(name: string): string | undefined; toObject(): Source };
    permissions?: { querySync?(descriptor: { name: "env"; variable?: string }): { state: string } };
  };
  process?: { env?: Source };
}

export function variablesOf(source: Source): Variables {
  return {
    get: (name) => Object.hasOwn(source, name) ? source[name] : undefined,
    names: () => Object.keys(source),
    readable: () => true,
  };
}

/** The process's own variables. On Deno it reads only what is already allowed, so it never prompts. */
export function processVariables(): Variables {
  const { Deno: deno, process } = globalThis as Runtime;
  if (!deno) return variablesOf(process?.env ?? {});
  const allowed = (variable?: string): boolean =>
    (deno.permissions?.querySync?.({ name: "env", variable }).state ?? "granted") === "granted";
  // Deno throws on names that no variable can have.
  const possible = (name: string): boolean => /^[^=\0]+$/.test(name);
  return {
    get: (name) => possible(name) && allowed(name) ? deno.env.get(name) : undefined,
    // Listing takes the whole permission: even DUBBO_* allows only asking by name.
    names: () => allowed() ? Object.keys(deno.env.toObject()) : undefined,
    readable: (name) => !possible(name) || allowed(name),
  };
}
