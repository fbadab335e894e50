import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { gzipSync } from "node:zlib";
import { TOUR, tourUrls } from "../../client/expected.ts";
import { startShop } from "../../client/provider.ts";
import { ROOT } from "../../support/process.ts";
import { freePort } from "../../support/wait.ts";
import { inChromium } from "../support/chromium.ts";
import { NPM_RUNTIMES } from "../support/peers.ts";
import { bundle, newFolder, project } from "../support/project.ts";
import { run } from "../support/run.ts";
import { startWorker, WORKER_CONDITIONS } from "../support/workerd.ts";

/** Writes a program into the project, with the tour's `runJobs` in scope. */
async function writeEntry(name: string, code: string): Promise<string> {
  Deno.writeTextFileSync(
    join((await project()).folder, name),
    `import { runJobs } from "./programs/client_tour.ts";\n${code}`,
  );
  return name;
}

Deno.test("client: on each runtime", async (t) => {
  const { folder } = await project();
  const port = freePort();
  await using _provider = await startShop(port);
  const urls = tourUrls(port);

  const script = await writeEntry(
    "client_script.js",
    `console.log(JSON.stringify(await runJobs(${JSON.stringify(urls)})));`,
  );
  await bundle(script, "--packages=external", "--outfile=client_script.mjs");
  for (const [runtime, command] of Object.entries(NPM_RUNTIMES)) {
    await t.step(`${runtime}, which then exits`, async () => {
      assert.deepEqual(JSON.parse(await run(command, ["client_script.mjs"], { cwd: folder }, 60_000)), TOUR);
    });
  }

  await t.step("workerd", async () => {
    const handler = "export default { fetch: async (request) => Response.json(await runJobs(await request.json())) };";
    const code = await bundle(await writeEntry("client_worker.js", handler), WORKER_CONDITIONS);
    await using worker = await startWorker(code, { compatibility_date: "2025-10-01" });
    assert.deepEqual(await worker.post("/", urls, 60_000), TOUR);
  });

  await t.step("Chromium, from a bundle in chunks", async () => {
    const site = newFolder("site");
    await bundle(
      await writeEntry("client_page.js", "globalThis.runJobs = runJobs;"),
      "--splitting",
      `--outdir=${site}`,
    );
    await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
      const isScript = url.endsWith(".js");
      const body = isScript
        ? Deno.readFileSync(join(site, basename(url)))
        : '<!doctype html><script type="module" src="/client_page.js"></script>';
      const type = isScript ? "text/javascript" : "text/html";
      return new Response(body, { headers: { "content-type": type, "content-security-policy": "script-src 'self'" } });
    });
    assert.deepEqual(await inChromium("jobs", { url: `http://127.0.0.1:${server.addr.port}`, jobs: urls }), TOUR);
  });
});

const SOURCES = { "the npm package": "@dunnart/rpc/client", "source": join(ROOT, "adapters/client/mod.ts") };
const gzipped = (code: string | Uint8Array) => gzipSync(code, { level: 9 }).length;

Deno.test("client: its bundles hold no provider, cluster or schema code, and their sizes are printed", async () => {
  const { folder } = await project();
  for (const [origin, specifier] of Object.entries(SOURCES)) {
    // The checkout has no node_modules, and the client must use neither package.
    const flags = ["--minify", "--external:zod", "--external:js-yaml"];
    Deno.writeTextFileSync(join(folder, "client_size.js"), `export * from ${JSON.stringify(specifier)};`);
    await bundle("client_size.js", ...flags, "--splitting", `--outdir=${newFolder("size")}`, "--metafile=size.json");
    const { outputs } = JSON.parse(Deno.readTextFileSync(join(folder, "size.json")));
    const chunkOf = (entry: RegExp) => Object.keys(outputs).find((file) => entry.test(outputs[file].entryPoint))!;

    for (const protocol of ["ws", "http"]) {
      const loaded = new Set([chunkOf(/client_size/), chunkOf(new RegExp(`client/${protocol}\\.`))]);
      for (const file of loaded) {
        for (const { path, kind } of outputs[file].imports) if (kind === "import-statement") loaded.add(path);
      }
      const size = [...loaded].reduce((sum, file) => sum + gzipped(Deno.readFileSync(join(folder, file))), 0);
      console.log(`/client from ${origin}, what a page loads for ${protocol}: ${size} bytes gzipped`);
      const used = [...loaded].flatMap((file) => Object.entries(outputs[file].inputs))
        .filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([name]) => name);
      assert.deepEqual(
        used.filter((name) => /zod|src\/(bootstrap|config)\/|provider_session|\/server\./.test(name)),
        [],
      );
    }
    const whole = await bundle("client_size.js", ...flags);
    assert.doesNotMatch(whole, /"(zod|js-yaml|node:)/);
    console.log(`/client from ${origin}, as one file: ${gzipped(whole)} bytes gzipped`);
  }
});
