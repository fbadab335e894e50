import { runContracts } from "../nacos/support/contracts.ts";
import { startRnacos } from "./support/rnacos.ts";

Deno.test("r-nacos with authentication: the contracts", async (t) => {
  const account = { username: "admin", password: "test-password" };
  await using server = await startRnacos(account);
  await runContracts(t, server, { settings: account });
});
