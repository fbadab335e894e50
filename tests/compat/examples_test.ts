/** The release's examples, run on the current code. Those that need ZooKeeper are in tests/interop. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { natsBinary } from "../support/nats_binary.ts";
import { eventually, freePort } from "../support/wait.ts";
import { projectOn } from "./support/project.ts";

Deno.test("the released examples run on the current code", async (t) => {
  using project = projectOn("current");
  project.copyReleased("examples", "tests/support", "src/util");

  await t.step("basic, with --allow-net alone", async () => {
    const port = String(freePort());
    for (const path of ["examples/basic/provider.ts", "examples/basic/consumer.ts"]) {
      project.write(path, Deno.readTextFileSync(join(project.folder, path)).replace("12345", port));
    }
    await using provider = project.deno(["run", "--allow-net", "examples/basic/provider.ts"]);
    await provider.waitFor(/Serving on tcp:/);
    assert.match(
      await project.succeeds(["run", "--allow-net", "examples/basic/consumer.ts"]),
      /^Hello Dubbo\n1\n2\n3\nGreetings, Dubbo, from a call by demo-consumer\nThe provider's clock says 2/,
    );
    provider.kill("SIGTERM");
    assert.equal((await provider.exited).code, 0);
  });

  await t.step("yaml, with the permissions that it names", async () => {
    const permissions = ["--allow-net", "--allow-read=examples/yaml", "--allow-env=DUBBO_*,DEMO_PORT"];
    assert.equal(
      await project.succeeds(["run", ...permissions, "examples/yaml/main.ts"], { DUBBO_CONSUMER_TIMEOUT: "9000" }),
      "Hello YAML\nversion = 1.10 (file)\ntimeout = 9000 (environment)\nretries = 2 (default)\n",
    );
  });

  await t.step("demo", async () => {
    const permissions = ["--allow-net", "--allow-run", "--allow-read"];
    assert.match(await project.succeeds(["run", ...permissions, "examples/demo/main.ts"]), /Done: no call failed/);
  });

  await t.step("cluster", async () => {
    const env = { NATS_SERVER: await natsBinary() };
    assert.match(await project.succeeds(["run", "-A", "examples/cluster/main.ts"], env), /No call failed/);
  });

  await t.step("worker", async () => {
    const port = freePort();
    await using _server = project.deno(["serve", "--host=127.0.0.1", `--port=${port}`, "examples/worker/worker.ts"]);
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: '["Ada"]' };
    const response = await eventually(() => fetch(`http://127.0.0.1:${port}/example.Greeter/greet`, request), 60_000);
    assert.equal(await response.json(), "Hello Ada");
  });

  await t.step("browser: it bundles its page and serves it", async () => {
    const permissions = ["--allow-net", "--allow-read", "--allow-run"];
    await using server = project.deno(["run", ...permissions, "examples/browser/main.ts", "0"]);
    const [, origin] = await server.waitFor(/Open (\S+)\n/);
    const response = await fetch(`${origin}page.js`);
    assert.match(await response.text(), /WebSocket/);
  });
});
