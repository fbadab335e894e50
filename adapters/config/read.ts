import type { Format } from "../../src/config/text/documents.ts";
import { MAX_TEXT } from "../../src/config/text/yaml.ts";
import { messageOf } from "../../src/util/text.ts";

/** Room for the longest text in UTF-16. */
const MAX_BYTES = 2 * MAX_TEXT;

const FORMATS = new Map<string, Format>([["yml", "yaml"], ["yaml", "yaml"], ["json", "json"], [
  "properties",
  "properties",
]]);

interface Runtime {
  process?: { getBuiltinModule?(name: string): unknown };
}

interface Files {
  open(path: string | URL): Promise<{
    read(into: Uint8Array, offset: number, length: number, position: null): Promise<{ bytesRead: number }>;
    close(): Promise<void>;
  }>;
}

/** A file's text, and its format if its name tells. */
export async function readConfigFile(path: string | URL): Promise<{ origin: string; text: string; format?: Format }> {
  const place = typeof path === "string" && path.startsWith("file://") ? new URL(path) : path;
  if (typeof place === "string" ? /^https?:\/\//i.test(place) : place?.protocol !== "file:") {
    throw new TypeError("Cannot load the configuration: the path must be a file's name or a file: URL");
  }
  const origin = typeof place === "string" ? place : decodeURIComponent(place.pathname);
  const format = FORMATS.get(origin.slice(origin.lastIndexOf(".") + 1).toLowerCase());
  try {
    return { origin, format, text: decode(await readBytes(place), format) };
  } catch (cause) {
    const { code, name } = Object(cause);
    const reason = code === "ENOENT"
      ? "there is no such file; a relative path starts from the working directory"
      : code === "EISDIR"
      ? "it is a directory"
      : name === "NotCapable"
      ? `run with --allow-read=${origin}`
      : messageOf(cause);
    throw new Error(`Cannot load ${origin}: ${reason}`, { cause });
  }
}

/** Reads in pieces, because a pipe or device has no size to check beforehand. */
async function readBytes(path: string | URL): Promise<Uint8Array> {
  const files = (globalThis as Runtime).process?.getBuiltinModule?.("node:fs/promises") as Files | undefined;
  if (!files) throw new Error("this runtime has no files; Deno, Bun, and Node from 20.16 do");
  const file = await files.open(path);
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

function decode(bytes: Uint8Array, format?: Format): string {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) throw new Error("it is UTF-32 or not text; save it as UTF-8");
  // With no byte-order mark, the zero half of an ASCII character shows UTF-16.
  if ((a === 0xff && b === 0xfe) || b === 0) return new TextDecoder("utf-16le").decode(bytes);
  if ((a === 0xfe && b === 0xff) || a === 0) return new TextDecoder("utf-16be").decode(bytes);
  // Bytes that are not UTF-8 do no harm in a comment, and are refused in a value.
  const text = new TextDecoder().decode(bytes);
  const noUtf8 = text.includes("\uFFFD") && !/[\u0080-\uFFFC]/.test(text) && !(a === 0xef && b === 0xbb);
  if (format !== "properties" || !noUtf8) return text;
  // A properties file with no UTF-8 in it is ISO 8859-1, as it is to Java.
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}
