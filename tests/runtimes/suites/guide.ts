/** Follows the guide in an empty folder: writes its files, types its commands, and expects the output that it shows. */
import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import { loadAll } from "js-yaml";
import { ROOT, spawn } from "../../support/process.ts";
import { freePort } from "../../support/wait.ts";
import { CHAPTERS, PAGES, readPage, setUpFor, stepsOf } from "../guide/pages.ts";
import { startNginx } from "../support/nginx.ts";
import { newFolder, project } from "../support/project.ts";
import { exitOf, run } from "../support/run.ts";
import { BIN } from "../support/tools.ts";

const PORTS = ["3000", "3001", "8080", "22222"];

const RUNTIMES = {
  Node: { check: "npx tsc", translate: (command: string) => command },
  Deno: {
    check: "deno check",
    translate: (command: string) => command.replace("node --test", "deno test -A").replace("node ", "deno run -A "),
  },
};

/** The probes that the manifest names must answer on the running server. */
async function checkProbes(manifest: string) {
  const [container] = loadAll(manifest)[1].spec.template.spec.containers;
  for (const probe of ["startupProbe", "readinessProbe", "livenessProbe"]) {
    const { port, path } = container[probe].httpGet;
    const response = await fetch(`http://127.0.0.1:${port}${path}`);
    assert.equal(response.status, 200, await response.text());
  }
}

for (const [runtime, { check, translate }] of Object.entries(RUNTIMES)) {
  Deno.test(`guide: on ${runtime}`, async (t) => {
    const { tarball } = await project();
    const cwd = newFolder("guide");
    const PATH = [dirname(BIN.node24), dirname(Deno.execPath()), Deno.env.get("PATH")].join(delimiter);
    const options = { cwd, env: { PATH, npm_config_prefer_offline: "true", npm_config_audit: "false" } };
    const shell = (script: string) => run("sh", ["-ec", script], options);
    const ports = PORTS.map(() => freePort()).sort();
    const onFreePorts = (text: string) => text.replace(/\b\d{4,5}\b/g, (n) => `${ports[PORTS.indexOf(n)] ?? n}`);

    // All suites share one tarball, which stands in for the line that packs it.
    const { sh, json } = setUpFor(runtime);
    if (runtime === "Node") cpSync(tarball, join(cwd, "dunnart-rpc-0.1.0.tgz"));
    await shell(sh.replace(/^npx .* pack .*/, "").replaceAll("/path/to/clone", ROOT));
    if (json) Deno.writeTextFileSync(join(cwd, "tsconfig.json"), json);

    async function follow(page: string) {
      await using running = new AsyncDisposableStack();
      const servers: ReturnType<typeof spawn>[] = [];
      async function stopLastServer() {
        const server = servers.pop()!;
        server.kill("SIGINT");
        assert.doesNotMatch((await exitOf(server, "A server", 60_000)).stderr, /^\s+at /m);
      }

      for (const step of stepsOf(page)) {
        if (step.kind === "stop") await stopLastServer();
        else if (step.kind === "file") {
          Deno.writeTextFileSync(join(cwd, step.name), step.text);
          if (step.name === "notes.conf") running.use(await startNginx({ server: "", http: step.text }));
          if (step.name === "notes.yaml") await checkProbes(step.text);
        } else if (step.command.endsWith("server.ts")) {
          servers.push(running.use(spawn("sh", ["-c", `exec env ${translate(step.command)}`], options)));
          await servers.at(-1)!.waitFor(new RegExp(step.output));
        } else {
          // Node prints strings in single quotes, and Deno in double.
          const printed = (await shell(translate(step.command))).trim().replaceAll("'", '"');
          if (step.command.includes("--test")) assert.match(printed, /pass 2|2 passed/);
          else assert.equal(printed, step.output.replaceAll("'", '"'), step.command);
        }
      }
      while (servers.length > 0) await stopLastServer();
    }

    // Each chapter's files are set aside, so that one run of the compiler checks them all.
    const aside = newFolder("chapters");
    for (const chapter of CHAPTERS) {
      await t.step(chapter, () => follow(onFreePorts(readPage(chapter))));
      const sources = readdirSync(cwd).filter((name) => name.endsWith(".ts"));
      for (const name of sources) cpSync(join(cwd, name), join(aside, basename(chapter, ".md"), name));
    }
    await t.step("every chapter compiles", async () => {
      cpSync(aside, join(cwd, "chapters"), { recursive: true });
      await shell(check);
    });
  });
}

Deno.test("guide: its links lead to files, and it stays short", () => {
  const text = PAGES.map(readPage).join("\n");
  const targets = [...text.matchAll(/\]\(([^)#]+)/g)].map(([, path]) => path);
  assert.deepEqual(targets.filter((path) => !existsSync(join(ROOT, "docs/guide", path))), []);
  assert.ok(text.split(/\s+/).length <= 2800);
});
