import { STANDARD_CASES } from "./standard_cases.ts";
import { listenForCases } from "./standard_server.ts";

for (const [name, check] of Object.entries(STANDARD_CASES)) {
  // The server's end of a connection may close a moment after the client's.
  Deno.test(name, { sanitizeOps: false, sanitizeResources: false }, async () => {
    const server = await listenForCases();
    await check(server).finally(server.close);
  });
}
