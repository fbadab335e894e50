import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { access } from "node:fs/promises";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { type Contract, isContract } from "../../src/service/contract.ts";
import { messageOf, quote } from "../../src/util/text.ts";
import { decodeText } from "../config/decode.ts";
import { Failure } from "./failure.ts";
import { remark } from "./terminal.ts";

/** The most characters in a line of a stream, and in a file. */
const MAX_TEXT = 16 * 2 ** 20;
/** Room for the longest text in any encoding. */
const MAX_BYTES = 4 * MAX_TEXT;

async function* inputChunks(): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  for await (const bytes of process.stdin) {
    yield decoder.decode(bytes, { stream: true });
  }
  yield decoder.decode();
}

function tooLong(): Failure {
  return new Failure("usage", `The input is longer than ${MAX_TEXT} characters`);
}

function checkLength(text: string): void {
  if (text.length > MAX_TEXT) throw tooLong();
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

/** The contracts that modules export, bare or as `{ interface, ref }` for `serve`. Those of the second form come whole. */
export async function loadContracts(paths: readonly string[]): Promise<{ interface: Contract }[]> {
  const exported: unknown[] = [];
  const isService = (value: unknown): value is { interface: Contract } => isContract(Object(value).interface);
  for (const path of paths) {
    const found = Object.values(await loadModule(path)).flat()
      .filter((it) => isContract(it) || isService(it));
    if (found.length === 0) throw new Failure("usage", `${quote(path)} exports no contract made by defineService`);
    exported.push(...found);
  }
  const services = exported.filter(isService);
  const bare = exported.filter(isContract).filter((contract) => !services.some((it) => it.interface === contract));
  return [...services, ...bare.map((contract) => ({ interface: contract }))];
}

/** A file, or for `-` standard input, decoded as config files are. Text that is not certain to be right is refused. */
export async function readText(path: string, encoding?: string): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
    if ((size += chunk.length) > MAX_BYTES) throw tooLong();
    chunks.push(chunk);
  }
  const { text, doubt } = decodeText(Buffer.concat(chunks), { encoding });
  checkLength(text);
  if (doubt && !doubt.isOnlyInComments) {
    throw new Failure("usage", `${doubt.message}; save it as UTF-8, or give --encoding`);
  }
  if (doubt) remark(`warn: ${doubt.message}; only comments are affected, and those characters are replaced`);
  return text;
}

/** The lines of standard input that are not blank, as they come. */
export async function* readLines(): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of inputChunks()) {
    const [first, ...others] = chunk.split("\n");
    checkLength(rest += first);
    for (const next of others) {
      if (rest.trim()) yield rest.replace(/\r$/, "");
      rest = next;
    }
  }
  if (rest.trim()) yield rest;
}
