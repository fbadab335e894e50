import { runContracts } from "./support/contracts.ts";
import { startFake } from "./support/fake.ts";

Deno.test("Nacos 3, faked strictly: the contracts", async (t) => {
  await using server = await startFake();
  await runContracts(t, server);
});

Deno.test("Nacos 2.2 with authentication, faked strictly: the contracts", async (t) => {
  await using server = await startFake({ version: "2.2", accounts: { app: "p&ss wörd" } });
  await runContracts(t, server, { settings: { username: "app", password: "p&ss wörd" } });
});
