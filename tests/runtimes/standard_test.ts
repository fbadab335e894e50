import { join } from "node:path";
import { makeCertificates } from "../support/certificates.ts";
import { ROOT, spawn } from "../support/process.ts";
import { STANDARD_CASES } from "../transport/standard_cases.ts";
import { run } from "./support/run.ts";
import { BIN, installTools } from "./support/tools.ts";

const RUNTIMES = {
  "Deno": [Deno.execPath(), "run", "-A"],
  "Node 20": [BIN.node20],
  "Node 24": [BIN.node24],
  "Bun": [BIN.bun],
};

Deno.test("our HTTP and WebSocket listeners keep to the standards on each runtime", async (t) => {
  await installTools();
  using certificates = makeCertificates();
  const folder = Deno.makeTempDirSync();
  using _folder = { [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }) };
  const program = join(folder, "server.mjs");
  const bundle = await run(BIN.esbuild, [join(ROOT, "tests/transport/standard_server.ts"), "--bundle", "--format=esm"]);
  const listen = `[await listenForCases(), await listenForCases(${JSON.stringify(certificates.serverSsl())})]`;
  Deno.writeTextFileSync(program, `${bundle}\nconsole.log(JSON.stringify(${listen}));`);
  const ca = Deno.readTextFileSync(certificates.ca.cert);

  for (const [runtime, [command, ...flags]] of Object.entries(RUNTIMES)) {
    await using server = spawn(command, [...flags, program]);
    const [plain, secure] = JSON.parse((await server.waitFor(/^\[.*\]$/m))[0]);
    for (const [name, check] of Object.entries(STANDARD_CASES)) {
      await t.step(`${runtime}: ${name}`, () => check(plain));
      await t.step(`${runtime} with TLS: ${name}`, () => check({ ...secure, ca }));
    }
  }
});
