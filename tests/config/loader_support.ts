import assert from "node:assert/strict";
import { join } from "node:path";
import { loadConfig, type LoadConfigOptions } from "../../adapters/config/mod.ts";
import type { Logger } from "../../src/util/logger.ts";

export function fixture(name: string): URL {
  return new URL(`./loader_fixtures/${name}`, import.meta.url);
}

export function recordingLogger() {
  const warnings: { message: string; fields: Record<string, unknown> }[] = [];
  const quiet = () => {};
  const warn: Logger["warn"] = (message, fields = {}) => void warnings.push({ message, fields });
  return { warnings, logger: { debug: quiet, info: quiet, warn, error: warn } };
}

/** Loads a file of this name and content, with only the variables given. */
export async function load(name: string, content: string | Uint8Array, options: LoadConfigOptions = {}) {
  const folder = await Deno.makeTempDir();
  try {
    const path = join(folder, name);
    await Deno.writeFile(path, typeof content === "string" ? new TextEncoder().encode(content) : content);
    const { logger, warnings } = recordingLogger();
    const { layers, ...values } = await loadConfig(path, { env: {}, logger, ...options });
    return { values, layers, warnings };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export async function properties(...lines: string[]) {
  return (await load("a.properties", lines.join("\n"))).values;
}

export async function yaml(text: string, options?: LoadConfigOptions) {
  return (await load("a.yml", text, options)).values;
}

/** The message of the error that a load rejects with. */
export function failure(loading: Promise<unknown>): Promise<string> {
  return loading.then(() => assert.fail("It loaded"), (error) => error.message);
}
