import assert from "node:assert/strict";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { provider } from "../nacos/support/apps.ts";
import { runContracts } from "../nacos/support/contracts.ts";
import { eventually } from "../support/wait.ts";
import { NACOS, startRnacos } from "./support/rnacos.ts";

Deno.test("r-nacos: the contracts", async (t) => {
  await using server = await startRnacos();
  await runContracts(t, server);
});

// Apart from the contracts, because each login stalls an unoptimised r-nacos for seconds.
Deno.test("r-nacos: an account registers and lists", async () => {
  const account = { username: "admin", password: "test-password" };
  await using _server = await startRnacos(account);
  await using app = await provider("a", { address: NACOS, ...account });
  const { configCenter, registries } = hostOf(app);
  await configCenter.set("g", "k", "text");
  assert.deepEqual(await configCenter.keys("g"), ["k"]);
  await eventually(async () => (await registries[0].registry.list()).length === 1);
});
