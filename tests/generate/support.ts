import { Buffer } from "node:buffer";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { crc32, deflateRawSync } from "node:zlib";
import { findServices } from "../../adapters/java/api/services.ts";
import { ClassPath } from "../../adapters/java/classfile/class_path.ts";
import { openRoots } from "../../adapters/java/classfile/roots.ts";
import { readZip } from "../../adapters/java/classfile/zip.ts";
import { generateContracts } from "../../adapters/java/generate/mod.ts";
import { ROOT } from "../support/process.ts";

export const JAR = join(ROOT, "tests/generate/fixtures/shop-api.jar");

/** The class files of the fixture, by path. */
export const CLASSES = new Map(
  (await readZip(Buffer.from(Deno.readFileSync(JAR)))).filter(({ name }) => name.endsWith(".class"))
    .map(({ name, read }) => [name, read()]),
);

function littleEndian(...fields: [bytes: number, value: number][]) {
  return Buffer.concat(fields.map(([bytes, value]) => Buffer.from(new Uint32Array([value]).buffer, 0, bytes)));
}

/** A zip of `[name, data, options]`. `size` is a false size to declare, and `copies` lists the same data again. */
export function zip(entries) {
  const [parts, directory] = [[], []];
  let offset = 0;
  for (const [path, data, { size = data.length, stored = false, copies = 1 } = {}] of entries) {
    const name = Buffer.from(path);
    const packed = stored ? data : deflateRawSync(data);
    const method = stored ? 0 : 8;
    const sizes = [[4, crc32(data)], [4, packed.length], [4, size], [2, name.length], [2, 0]];
    const shared = littleEndian([2, 20], [2, 0x800], [2, method], [4, 0], ...sizes);
    const rest = littleEndian([4, 0], [2, 0], [4, 0], [4, offset]);
    const listing = Buffer.concat([littleEndian([4, 0x02014b50], [2, 20]), shared, rest, name]);
    directory.push(...Array(copies).fill(listing));
    parts.push(Buffer.concat([littleEndian([4, 0x04034b50]), shared, name, packed]));
    offset += parts.at(-1).length;
  }
  const listed = Buffer.concat(directory);
  const counts = [[2, directory.length], [2, directory.length]];
  const end = littleEndian([4, 0x06054b50], [4, 0], ...counts, [4, listed.length], [4, offset], [2, 0]);
  return Buffer.concat([...parts, listed, end]);
}

/** A class file with one text of its constant pool replaced, which gives names that no compiler would. */
export function renamed(file, from, to) {
  const constant = (text) => {
    const bytes = Buffer.concat(
      text.split("").map((unit) => {
        const code = unit.charCodeAt(0);
        const isSurrogate = code >= 0xd800 && code < 0xe000;
        return isSurrogate ? Buffer.from([0xed, 0x80 | code >> 6 & 0x3f, 0x80 | code & 0x3f]) : Buffer.from(unit);
      }),
    );
    return Buffer.concat([Buffer.from([1, bytes.length >> 8, bytes.length & 0xff]), bytes]);
  };
  const at = file.indexOf(constant(from));
  if (at < 0) throw new Error(`The class has no constant ${from}`);
  return Buffer.concat([file.subarray(0, at), constant(to), file.subarray(at + constant(from).length)]);
}

export function scratchFolder() {
  const path = Deno.makeTempDirSync({ prefix: "dunnart-generate-" });
  return {
    path,
    write(name, data) {
      Deno.mkdirSync(join(path, name, ".."), { recursive: true });
      Deno.writeFileSync(join(path, name), Buffer.from(data));
      return join(path, name);
    },
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

export async function classPathOf(path) {
  return new ClassPath(await openRoots(path, false));
}

export async function generateFrom(path, services?) {
  const classes = await classPathOf(path);
  return generateContracts(classes, services ?? findServices(classes, classes.own()));
}

/** Runs generated source. */
export async function load(source) {
  using folder = scratchFolder();
  return await import(pathToFileURL(folder.write("contracts.ts", source)).href);
}

/** Runs a subcommand of Deno under the project's settings, and gives its complaints. */
export async function complaintsOf(...args) {
  const options = { args, cwd: ROOT, env: { NO_COLOR: "1" } };
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), options).output();
  return success ? "" : `${Buffer.from(stdout)}${Buffer.from(stderr)}`;
}

/** What a Java provider of `a.Users` publishes. `fields` are those of its class `a.Model.User`. */
export function definitionText({ fields, application = "java-users", version = "", roles = ["ADMIN", "GUEST"] }) {
  return JSON.stringify({
    canonicalName: "a.Users",
    codeSource: "users-api.jar",
    parameters: { application, version, interface: "a.Users" },
    methods: [
      { name: "save", parameterTypes: ["a.Model.User"], returnType: "void" },
      { name: "find", parameterTypes: ["long"], returnType: "a.Model.User" },
      { name: "count", parameterTypes: [], returnType: "int" },
    ],
    types: [
      { type: "a.Model.User", properties: fields },
      { type: "a.Model.Role", enums: roles },
      { type: "a.Animal", properties: { name: "java.lang.String" } },
      { type: "a.Marker", properties: {} },
    ],
  });
}
