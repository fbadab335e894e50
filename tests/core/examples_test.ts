import assert from "node:assert/strict";
import { spawn, spawnDeno } from "../support/process.ts";

Deno.test("the basic provider and consumer run with --allow-net alone", async () => {
  await using provider = spawnDeno(["--allow-net", "examples/basic/provider.ts"]);
  await provider.waitFor(/Serving on tcp:\/\/127.0.0.1:12345/);
  const { code, stdout, stderr } = await spawnDeno(["--allow-net", "examples/basic/consumer.ts"]).exited;
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match(
    stdout,
    /^Hello Dubbo\n1\n2\n3\nGreetings, Dubbo, from a call by demo-consumer\nThe provider's clock says 2/,
  );
  assert.match(stdout, /A name has at most 40 characters\n$/);
  provider.kill("SIGTERM");
  assert.equal((await provider.exited).code, 0);
});

Deno.test("the YAML example runs with the permissions that it names", async () => {
  const args = ["--allow-net", "--allow-read=examples/yaml", "--allow-env=DUBBO_*,DEMO_PORT", "examples/yaml/main.ts"];
  const { code, stdout, stderr } = await spawnDeno(args, { env: { DUBBO_CONSUMER_TIMEOUT: "9000" } }).exited;
  assert.deepEqual([code, stderr], [0, ""]);
  assert.equal(stdout, "Hello YAML\nversion = 1.10 (file)\ntimeout = 9000 (environment)\nretries = 2 (default)\n");
});

Deno.test("the demo survives a killed provider", async () => {
  const { code, stdout, stderr } = await spawn(Deno.execPath(), ["task", "--quiet", "demo"]).exited;
  assert.equal(code, 0, stderr);
  assert.match(
    stdout,
    /TCP, from provider-1[^]*WebSocket, from provider-2[^]*item 3[^]*SIGKILL[^]*100 x Hello WebSocket, from provider-2/,
  );
});

Deno.test("importing any entry needs no permission and leaves nothing running", async () => {
  const { exports } = JSON.parse(await Deno.readTextFile(new URL("../../deno.json", import.meta.url)));
  const file = await Deno.makeTempFile({ suffix: ".ts" });
  try {
    const imports = Object.values(exports).map((path) => `import "${new URL(`../../${path}`, import.meta.url)}";`);
    await Deno.writeTextFile(file, imports.join("\n"));
    const { code, stderr } = await spawnDeno(["--config=deno.json", "--no-prompt", file]).exited;
    assert.deepEqual([code, stderr], [0, ""]);
  } finally {
    await Deno.remove(file);
  }
});
