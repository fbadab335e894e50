import { startNats } from "../support/nats.ts";
import { checkRecords } from "./support/records.ts";

Deno.test("records, definitions and rules in NATS open whole in both versions", async (t) => {
  await using server = await startNats();
  await checkRecords(t, server.plainAddress);
});
