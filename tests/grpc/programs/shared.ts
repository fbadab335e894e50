/** What both programs under the conformance runner need: its messages, and their way over stdin and stdout. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { create, createFileRegistry, fromBinary, toBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Bootstrap } from "../../../mod.ts";
import { defineProtobufService, triple } from "../../../adapters/transport/triple/mod.ts";

export const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, readFileSync(process.argv[2])));
export const typeNamed = (name) => registry.getMessage(`connectrpc.conformance.v1.${name}`);
export const Conformance = defineProtobufService(registry.getService("connectrpc.conformance.v1.ConformanceService"));

export function app(options) {
  const quiet = () => {};
  return new Bootstrap().use(triple(options)).logger({ debug: quiet, info: quiet, warn: quiet, error: console.error });
}

/** The runner's requests. Each follows its length, in four bytes. */
export async function* requests(name) {
  let held = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 4 && held.length >= 4 + held.readUInt32BE()) {
      const end = 4 + held.readUInt32BE();
      yield fromBinary(typeNamed(name), new Uint8Array(held.subarray(4, end)));
      held = held.subarray(end);
    }
  }
}

export function respond(name, fields) {
  const bytes = toBinary(typeNamed(name), create(typeNamed(name), fields));
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  process.stdout.write(Buffer.concat([length, bytes]));
}

export const toAttachments = (headers) =>
  Object.fromEntries(headers.map(({ name, value }) => [name, value.join(", ")]));
export const toHeaders = (attachments) =>
  Object.entries(attachments).map(([name, value]) => ({ name, value: [value] }));

const files = new Map();
let folder;

/** The path of a file with these contents, or undefined if there are none. */
export function fileOf(bytes) {
  if (!bytes?.length) return undefined;
  const text = new TextDecoder().decode(bytes);
  if (!folder) process.on("exit", () => rmSync(folder, { recursive: true }));
  folder ??= mkdtempSync(join(tmpdir(), "conformance-"));
  if (!files.has(text)) writeFileSync(files.set(text, join(folder, `${files.size}.pem`)).get(text), text);
  return files.get(text);
}
