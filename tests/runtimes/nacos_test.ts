/** The Nacos adapter on Node and Bun, against the strict fake, with a login and TLS. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { startFake } from "../nacos/support/fake.ts";
import { makeCertificates } from "../support/certificates.ts";
import { ROOT } from "../support/process.ts";
import { run } from "./support/run.ts";
import { BIN, installTools, npmInstall } from "./support/tools.ts";

const { imports } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));
const source = (path: string) => JSON.stringify(join(ROOT, path));

const PROGRAM = `
  import { Bootstrap, defineService } from ${source("mod.ts")};
  import { nacos } from ${source("adapters/registry/nacos/mod.ts")};
  import { dubbo } from ${source("adapters/transport/dubbo/mod.ts")};
  import { z } from "zod";
  const { registry, ssl } = JSON.parse(process.argv[2]);
  const Who = defineService("test.Who", { name: { args: [], returns: z.string() } });
  const app = (name) => new Bootstrap().use(dubbo(), nacos()).configure({ ssl }).registry(registry)
    .application({ name, registerMode: "instance", shutwait: 100 })
    .consumer({ timeout: 20000, connectTimeout: 20000, sslEnabled: false });
  const provider = await app("who").protocol({ name: "dubbo", port: 0 })
    .service({ interface: Who, ref: { name: () => "found" } }).start();
  const consumer = await app("asker").reference({ interface: Who }).start();
  console.log(await consumer.getCache().get(Who).name());
  await consumer.stop();
  await provider.stop();
`;

Deno.test("Nacos", async (t) => {
  await installTools();
  using certificates = makeCertificates();
  await using server = await startFake({ accounts: { app: "password" }, tls: certificates.server });
  using cleanup = new DisposableStack();
  const cwd = cleanup.adopt(Deno.makeTempDirSync(), (path) => Deno.removeSync(path, { recursive: true }));
  await npmInstall(cwd, ...["js-yaml", "zod"].map((name) => imports[name].replace("npm:", "")));
  Deno.writeTextFileSync(join(cwd, "source.mjs"), PROGRAM);
  const flags = ["--bundle", "--packages=external", "--format=esm", "--target=node20", "--outfile=program.mjs"];
  await run(BIN.esbuild, ["source.mjs", ...flags], { cwd });
  const registry = { address: `${server.address}&ssl-enabled=true`, username: "app", password: "password" };
  const settings = JSON.stringify({ registry, ssl: certificates.clientSsl() });
  for (const runtime of ["node20", "node24", "bun"] as const) {
    await t.step(runtime, async () => {
      assert.match(await run(BIN[runtime], ["program.mjs", settings], { cwd }), /^found$/m);
    });
  }
});
