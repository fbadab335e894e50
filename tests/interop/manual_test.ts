/** Follows "Coming from Java" from a jar to a typed call, with its own program and commands. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { scratchFolder, zip } from "../generate/support.ts";
import { ROOT, spawn } from "../support/process.ts";
import { eventually } from "../support/wait.ts";
import { classFolder } from "./support/generated.ts";
import { startJava } from "./support/java.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

const PAGE = Deno.readTextFileSync(join(ROOT, "docs/reference/coming-from-java.md"));

function firstBlock(language: string): string {
  return PAGE.split(`\`\`\`${language}\n`)[1].split("```")[0];
}

/** The project's settings stand in for an installed package. */
async function run(command: string, cwd: string) {
  const words = command.replace("npx dunnart", `deno run -A ${join(ROOT, "adapters/cli/mod.ts")}`).split(" ");
  const args = ["run", "--quiet", "--config", join(ROOT, "deno.json"), ...words.slice(2)];
  const { code, stdout, stderr } = await spawn(Deno.execPath(), args, { cwd }).exited;
  assert.equal(code, 0, stderr);
  return stdout;
}

Deno.test("The manual reaches a typed call from a jar in three commands", async () => {
  await using _server = await startZooKeeper(2181);
  await using provider = startJava("3.3", "com.example.Provider");
  using folder = scratchFolder();
  const api = ["DemoService", "FooService"].map((name) => `com/example/${name}.class`);
  folder.write("demo-api.jar", zip(api.map((name) => [name, Deno.readFileSync(join(classFolder("3.3"), name))])));
  folder.write("consumer.ts", firstBlock("ts"));
  const [generate, check, call, ...more] = firstBlock("sh").trim().split("\n");
  assert.deepEqual(more, []);

  assert.equal(await run(generate, folder.path), "Wrote contracts.ts: 2 services, 2 methods\n");
  const written = Deno.readTextFileSync(join(folder.path, "contracts.ts"));
  assert.equal(written, Deno.readTextFileSync(join(ROOT, "examples/java/contracts.ts")));
  await provider.waitFor(/Serving on port/);
  // Java stores its definitions in the background.
  const agreed = /^com\.example\.DemoService: agrees with /;
  await eventually(async () => assert.match(await run(check, folder.path), agreed), 60_000);
  assert.equal(await run(call, folder.path), "Hello Dubbo, from Java\n");
});
