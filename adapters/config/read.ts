import type { Format } from "../../src/config/text/documents.ts";
import { MAX_TEXT } from "../../src/config/text/yaml.ts";
import { messageOf } from "../../src/util/text.ts";
import { type DecodedText, decodeText } from "./decode.ts";

/** Room for the longest text in UTF-16. */
const MAX_BYTES = 2 * MAX_TEXT;

const FORMATS = new Map<string, Format>([
  ["yml", "yaml"],
  ["yaml", "yaml"],
  ["json", "json"],
  ["properties", "properties"],
]);

interface SourceFile extends DecodedText {
  /** The file's path. */
  readonly origin: string;
  /** Set if the file's name tells it. */
  readonly format?: Format;
}

interface Runtime {
  Deno?: { permissions?: { querySync?(descriptor: { name: "read"; path: string }): { state: string } } };
  process?: { getBuiltinModule?(name: string): unknown };
}

interface Files {
  access(path: string): Promise<void>;
  open(path: string | URL): Promise<{
    read(into: Uint8Array, offset: number, length: number, position: null): Promise<{ bytesRead: number }>;
    close(): Promise<void>;
  }>;
}

export function formatOf(name: string): Format | undefined {
  return FORMATS.get(name.slice(name.lastIndexOf(".") + 1).toLowerCase());
}

/** Whether there is such a file. Undefined if Deno would have to ask for permission to look. */
export async function exists(path: string): Promise<boolean | undefined> {
  const permission = (globalThis as Runtime).Deno?.permissions?.querySync?.({ name: "read", path });
  if (permission && permission.state !== "granted") return undefined;
  return await fileSystem().access(path).then(() => true, () => false);
}

function fileSystem(): Files {
  const files = (globalThis as Runtime).process?.getBuiltinModule?.("node:fs/promises") as Files | undefined;
  if (!files) throw new Error("this runtime has no files; Deno, Bun, and Node from 20.16 do");
  return files;
}

export async function readConfigFile(path: string | URL, encoding?: string, format?: Format): Promise<SourceFile> {
  const place = typeof path === "string" && path.startsWith("file://") ? new URL(path) : path;
  if (typeof place === "string" ? /^https?:\/\//i.test(place) : place?.protocol !== "file:") {
    throw new TypeError("Cannot load the configuration: the path must be a file's name or a file: URL");
  }
  // The path of a Windows URL has a slash before its drive.
  const origin = typeof place === "string" ? place : decodeURIComponent(place.pathname).replace(/^\/(?=\w:\/)/, "");
  format ??= formatOf(origin);
  try {
    return { origin, format, ...decodeText(await readBytes(place), { format, encoding }) };
  } catch (cause) {
    throw new Error(`Cannot load ${origin}: ${whyUnreadable(origin, cause)}`, { cause });
  }
}

function whyUnreadable(path: string, error: unknown): string {
  const { code, name } = Object(error);
  if (code === "ENOENT") return "there is no such file; a relative path starts from the working directory";
  if (code === "EISDIR") return "it is a directory";
  return name === "NotCapable" ? `run with --allow-read=${path}` : messageOf(error);
}

/** Reads in pieces, because a pipe or device has no size to check beforehand. */
async function readBytes(path: string | URL): Promise<Uint8Array> {
  const file = await fileSystem().open(path);
  try {
    let bytes = new Uint8Array(2 ** 14);
    for (let length = 0;;) {
      const { bytesRead } = await file.read(bytes, length, bytes.length - length, null);
      if (bytesRead === 0) return bytes.subarray(0, length);
      if ((length += bytesRead) > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES} bytes`);
      if (length < bytes.length) continue;
      const larger = new Uint8Array(length * 2);
      larger.set(bytes);
      bytes = larger;
    }
  } finally {
    await file.close();
  }
}
