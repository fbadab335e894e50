import assert from "node:assert/strict";
import { JAR, scratchFolder } from "../generate/support.ts";
import { commands, dunnart } from "./support.ts";

const CONTRACTS = "tests/generate/fixtures/contracts.ts";
const { fails } = commands();

Deno.test("check compares a module's contracts with a jar, and fails for a difference that stops a method", async () => {
  using folder = scratchFolder();
  const source = Deno.readTextFileSync(CONTRACTS).replace("born: java.nullable(java.date())", "born: java.localDate()");
  const [right, wrong] = await Promise.all([
    dunnart(["check", CONTRACTS, JAR]),
    dunnart(["check", folder.write("wrong.ts", source), JAR, "--side", "consumer"]),
    fails(2, /There is no metadata centre that holds Java's definitions/, ["check", CONTRACTS]),
  ]);
  assert.equal(right.code, 0);
  assert.match(right.stdout, /^shop\.Users: agrees with .*shop-api\.jar$/m);
  assert.match(right.stdout, /^ {2}warning: upload: the contract lacks Java's upload\(java\.io\.InputStream\)$/m);
  assert.equal(wrong.code, 1);
  assert.match(
    wrong.stdout,
    /^ {2}error: byId, .*: field born of shop\.Model\$User is java\.time\.LocalDate in the contract and java\.util\.Date in Java$/m,
  );
  assert.equal(wrong.stderr, "dunnart: 9 methods failed the check\n");
});
