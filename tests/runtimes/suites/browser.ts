import assert from "node:assert/strict";
import { join } from "node:path";
import { startNats } from "../../support/nats.ts";
import { ROOT, spawnDeno } from "../../support/process.ts";
import type { Job } from "../programs/jobs.ts";
import { inChromium } from "../support/chromium.ts";
import * as peers from "../support/peers.ts";
import { bundle, NATS_FLAG, project } from "../support/project.ts";

const PROTOCOLS = ["ws", "http"];

/** A page whose policy forbids generated code. */
function servePage(script: string) {
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    if (url.endsWith("/page.js")) return new Response(script, { headers: { "content-type": "text/javascript" } });
    return new Response('<!doctype html><script type="module" src="/page.js"></script>', {
      headers: { "content-type": "text/html", "content-security-policy": "script-src 'self'" },
    });
  });
}

Deno.test("chromium: the conformance suite", async (t) => {
  const script = await bundle("programs/page.ts", NATS_FLAG);
  await using allowed = servePage(script);
  await using stranger = servePage(script);
  const originOf = (server: typeof allowed) => `http://127.0.0.1:${server.addr.port}`;
  const from = (server: typeof allowed) => (jobs: Job[]) => inChromium("jobs", { url: originOf(server), jobs });

  await using stack = new AsyncDisposableStack();
  const nats = stack.use(await startNats());
  const providers: peers.Provider[] = [];
  for (const runtime of peers.RUNTIMES) {
    providers.push(
      stack.use(await peers.startProvider(runtime, { REGISTRY: nats.address, PAGE_ORIGIN: originOf(allowed) })),
    );
  }

  await peers.runTrials(t, [
    ...providers.flatMap((provider) => PROTOCOLS.map((protocol) => peers.directTrial(provider, protocol))),
    peers.discoveryTrial(providers[0], "ws", nats.address),
  ], from(allowed));

  const refused = PROTOCOLS.map((protocol): peers.Trial => ({
    name: `a page from another origin is refused on ${protocol}, and told what to set`,
    job: peers.directTrial(providers[0], protocol).job,
    judge: ({ error }) => assert.match(error?.message ?? "It got in", /allowedOrigins/),
  }));
  await peers.runTrials(t, refused, from(stranger));
});

Deno.test("chromium: the example page calls, streams, loses its provider and recovers", async () => {
  await project();
  const screenshots = join(ROOT, ".cache/screenshots");
  Deno.mkdirSync(screenshots, { recursive: true });
  await using server = spawnDeno(["--allow-net", "--allow-read", "--allow-run", "examples/browser/main.ts", "0"]);
  const [url] = await server.waitFor(/http:\/\/127\.0\.0\.1:\d+/);

  const seen = await inChromium("example", { url, screenshots });
  assert.equal(seen.greeting, "Hello Ada");
  assert.equal(seen.markup, "Hello <b>Bob</b>");
  assert.match(seen.invalid, /^invalid_argument/);
  assert.match(seen.whileDown, /^(unavailable|no_provider)/);
  assert.equal(seen.afterwards, "Hello Grace");
  assert.deepEqual(seen.events, ["Connected", "Connection lost", "Connected"]);
  assert.equal(seen.overflows, false);
});
