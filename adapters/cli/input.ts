import { createReadStream } from "node:fs";
import { access } from "node:fs/promises";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { messageOf, quote } from "../../src/util/text.ts";
import { Failure } from "./failure.ts";

/** The most characters in a line of a stream, and in a file. */
const MAX_TEXT = 16 * 2 ** 20;

async function* chunksOf(path: string): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  for await (const bytes of path === "-" ? process.stdin : createReadStream(path)) {
    yield decoder.decode(bytes, { stream: true });
  }
  yield decoder.decode();
}

function checkLength(text: string): void {
  if (text.length > MAX_TEXT) throw new Failure("usage", `The input is longer than ${MAX_TEXT} characters`);
}

/** Why a file that the user named cannot be read. */
export function unreadable(path: string, error: unknown): Failure {
  const reason = Object(error).code === "ENOENT" ? "there is no such file" : messageOf(error);
  return new Failure("usage", `Cannot read ${quote(path)}: ${reason}`);
}

export function cannotLoad(path: string, error: unknown): Failure {
  const needsTypeScript = Object(error).code === "ERR_UNKNOWN_FILE_EXTENSION" && /"\.[cm]?ts"/.test(messageOf(error));
  if (!needsTypeScript) {
    return new Failure("failed", `Cannot load ${quote(path)}: ${Object(error).stack ?? messageOf(error)}`);
  }
  const fix = "give it JavaScript, or use Node 22.18 or later, Bun or Deno";
  return new Failure("usage", `Cannot load ${quote(path)}: this Node does not run TypeScript; ${fix}`);
}

/** Runs a module that the user named, and gives its exports. */
export async function loadModule(path: string): Promise<Record<string, unknown>> {
  await access(path).catch((error) => Promise.reject(unreadable(path, error)));
  return await import(pathToFileURL(path).href).catch((error) => Promise.reject(cannotLoad(path, error)));
}

/** A file, or for `-` standard input. */
export async function readText(path: string): Promise<string> {
  let text = "";
  for await (const chunk of chunksOf(path)) checkLength(text += chunk);
  return text;
}

/** The lines of standard input that are not blank, as they come. */
export async function* readLines(): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of chunksOf("-")) {
    const [first, ...others] = chunk.split("\n");
    checkLength(rest += first);
    for (const next of others) {
      if (rest.trim()) yield rest.replace(/\r$/, "");
      rest = next;
    }
  }
  if (rest.trim()) yield rest;
}
