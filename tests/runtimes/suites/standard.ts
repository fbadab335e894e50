import assert from "node:assert/strict";
import { join } from "node:path";
import { makeCertificates } from "../../support/certificates.ts";
import { ROOT, spawn } from "../../support/process.ts";
import { eventually } from "../../support/wait.ts";
import { STANDARD_CASES } from "../../transport/standard_cases.ts";
import { project } from "../support/project.ts";
import { run } from "../support/run.ts";
import { BIN } from "../support/tools.ts";

const RUNTIMES = {
  "Deno": [Deno.execPath(), "run", "-A"],
  "Node 20": [BIN.node20],
  "Node 24": [BIN.node24],
  "Bun": [BIN.bun],
};

Deno.test("our HTTP and WebSocket listeners keep to the standards on each runtime", async (t) => {
  // The core's dependencies are resolved in the project, and then left out as unused.
  const env = { NODE_PATH: join((await project()).folder, "node_modules") };
  using certificates = makeCertificates();
  const folder = Deno.makeTempDirSync();
  using _folder = { [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }) };
  const program = join(folder, "server.mjs");
  const bundle = await run(
    BIN.esbuild,
    [join(ROOT, "tests/transport/standard_server.ts"), "--bundle", "--format=esm", "--platform=node"],
    { env },
  );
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
    await t.step(`${runtime}: a close right behind a request is seen before the request starts`, async () => {
      const address = { hostname: "127.0.0.1", port: plain.http };
      const leavers = [await Deno.connect(address), await Deno.connect(address)];
      const verdicts = async () => await (await fetch(`http://127.0.0.1:${plain.http}/checked`)).text();
      assert.equal(await verdicts(), "<>");
      // While the server is stopped, each request and its close arrive together.
      server.kill("SIGSTOP");
      for (const [index, header] of ["A: b", "Dunnart-Version: 1"].entries()) {
        const request = `POST /checked HTTP/1.1\r\nHost: a\r\n${header}\r\nContent-Length: 1\r\n\r\nx`;
        await leavers[index].write(new TextEncoder().encode(request));
        leavers[index].close();
      }
      server.kill("SIGCONT");
      await eventually(async () => (await verdicts()).includes(","));
      assert.equal(await verdicts(), "<gone,gone>");
    });
  }
});
