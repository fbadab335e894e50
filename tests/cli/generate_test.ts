import assert from "node:assert/strict";
import { join } from "node:path";
import { CLASSES, JAR, scratchFolder, zip } from "../generate/support.ts";
import { commands, dunnart } from "./support.ts";

const { ok, json, fails } = commands();

Deno.test("generate writes a file, and --check tells when it is out of date", async () => {
  using folder = scratchFolder();
  const file = join(folder.path, "src/contracts.ts");
  const users = ["generate", JAR, "--service", "Users", "--out", join(folder.path, "src")];
  assert.equal(await ok(users), `Wrote ${file}: 1 service, 12 methods\n`);
  const written = Deno.readTextFileSync(file);
  Deno.writeTextFileSync(file, written.replaceAll("\n", "\r\n"));
  const [current] = await Promise.all([
    json([...users, "--check"]),
    fails(1, /contracts\.ts" is out of date/, [...users, "--service", "shop.strict.*", "--check"]),
  ]);
  assert.deepEqual(current, { file, changed: false, services: { "shop.Users": 12 }, problems: [] });
  assert.equal(Deno.readTextFileSync(file).replaceAll("\r", ""), written);
});

Deno.test("generate prints to standard output, finds classes in --lib, and warns of the rest", async () => {
  using folder = scratchFolder();
  const api = folder.write("api.jar", zip([...CLASSES].filter(([name]) => name === "shop/Reports.class")));
  const { code, stdout, stderr } = await dunnart(["generate", api, "--lib", JAR]);
  assert.equal(code, 0);
  assert.deepEqual(stdout.match(/(?<=defineService\(")[^"]+/g), ["shop.Reports"]);
  assert.match(stdout, /export interface Report /);
  assert.match(stderr, /^warn: shop\.Reports: Audit audit\(\) is left out/);
  assert.match(stderr, /^warn: Give the missing jars with --lib/m);
});

Deno.test("generate refuses bad input, and leaves a hand-written file alone", async () => {
  using folder = scratchFolder();
  const own = folder.write("own.ts", "export const mine = 1;");
  await Promise.all([
    fails(2, /own\.ts" was not written by this command/, ["generate", JAR, "-s", "Users", "-o", own]),
    fails(2, /Cannot read ".*own\.ts": it is not a jar/, ["generate", own]),
    fails(2, /Cannot read "missing\.jar": there is no such file/, ["generate", "missing.jar"]),
    fails(3, /No interface matches "Usres"; did you mean "Users"\?/, ["generate", JAR, "-s", "Usres"]),
  ]);
  assert.equal(Deno.readTextFileSync(own), "export const mine = 1;");
});
