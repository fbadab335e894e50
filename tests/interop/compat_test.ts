/** The part of the compatibility suite, tests/compat, that needs ZooKeeper. */
import assert from "node:assert/strict";
import { projectOn } from "../compat/support/project.ts";
import { checkRecords } from "../compat/support/records.ts";
import { startZooKeeper } from "./support/zookeeper.ts";

Deno.test("the released and the current version share ZooKeeper", async (t) => {
  await using server = await startZooKeeper(2181);
  await checkRecords(t, server.address, { registerMode: "interface" });
  await checkRecords(t, server.address, { registerMode: "instance" });
  await checkRecords(t, server.address, { registerMode: "instance", metadataType: "remote" });

  await t.step("the released examples/java run on the current code", async () => {
    using project = projectOn("current");
    project.copyReleased("examples/java");
    await using provider = project.deno(["run", "--allow-net", "examples/java/provider.ts"]);
    await provider.waitFor(/Serving on port/);
    assert.equal(
      await project.succeeds(["run", "--allow-net", "examples/java/consumer.ts"]),
      "Hello Dubbo, from TypeScript\nGood day Dubbo, from TypeScript\n",
    );
  });
});
