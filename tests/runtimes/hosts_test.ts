import assert from "node:assert/strict";
import { join } from "node:path";
import { Bootstrap } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { websocket } from "@dunnart/rpc/ws";
import { ROOT, spawn } from "../support/process.ts";
import { eventually, freePort } from "../support/wait.ts";
import { CASES, connect, post, send, UPGRADE } from "./hosts/cases.ts";
import { createDesk, Desk } from "./hosts/contract.ts";
import { HOST_TOOLS, installHostTools } from "./hosts/tools.ts";
import { startNginx, WEBSOCKET_HEADERS } from "./support/nginx.ts";
import { run } from "./support/run.ts";
import { BIN } from "./support/tools.ts";

const FRAMEWORKS = ["node:http", "Express", "Fastify", "NestJS"];
const WITH_PARSERS = ["Express with every parser", "Express with raw", "Fastify with its parsers"];

async function startHosts(runtime: string, names: string[]) {
  await installHostTools();
  await using stack = new AsyncDisposableStack();
  // Beside the frameworks, so that the runtime finds them.
  const program = Deno.makeTempFileSync({ dir: HOST_TOOLS, suffix: ".mjs" });
  stack.defer(() => Deno.removeSync(program));
  const flags = ["--bundle", "--packages=external", "--platform=node", "--format=esm", `--outfile=${program}`];
  await run(BIN.esbuild, [join(ROOT, "tests/runtimes/hosts/servers.mjs"), ...flags]);
  const child = stack.use(spawn(runtime, [program, ...names]));
  const ports: Record<string, number> = JSON.parse((await child.waitFor(/^\{.*\}$/m))[0]);
  return Object.assign(stack.move(), { ports, printed: child.printed });
}

async function runCases(t: Deno.TestContext, host: string, port: number) {
  for (const [name, check] of Object.entries(CASES)) await t.step(`${host}: ${name}`, () => check(port));
}

async function runCasesBehindNginx(t: Deno.TestContext, host: string, port: number) {
  const headers = `${WEBSOCKET_HEADERS} proxy_set_header Host $http_host;`;
  await using nginx = await startNginx({ server: `location /rpc { proxy_pass http://127.0.0.1:${port}; ${headers} }` });
  await runCases(t, `${host} behind nginx`, nginx.port);
}

async function checkOwnRoutes(host: string, port: number) {
  assert.equal((await send(port, "/own/state", {})).text, "started");
  assert.equal((await send(port, "/own/socket", UPGRADE)).status, host === "node:http" ? 404 : 101);
  if (host === "NestJS") assert.equal((await send(port, "/injected", {})).text, '["Ada"]');
}

async function checkGracefulStop(port: number, protocol: string) {
  const stateIs = (state: string) => eventually(async () => (await send(port, "/own/state", {})).text === state);
  await using running = await connect(protocol, port);
  await using late = await connect("http", port);
  const result = running.desk.stop();
  await stateIs("stopping");
  await assert.rejects(late.desk.echo(), { neverRan: true });
  assert.equal((await send(port, "/rpc", UPGRADE)).status, 503);
  await send(port, "/own/release", {});
  assert.equal(await result, "finished");
  await stateIs("stopped");
}

const RUNTIMES = {
  "Node 24": [BIN.node24, [...FRAMEWORKS, ...WITH_PARSERS]],
  "Node 20": [BIN.node20, ["node:http", "Express with every parser"]],
  "Bun": [BIN.bun, ["node:http", "Express with every parser"]],
};

for (const [runtime, [command, names]] of Object.entries(RUNTIMES)) {
  Deno.test(`hosts: ${runtime} mounts http and ws on one port`, async (t) => {
    await using hosts = await startHosts(command, names);
    for (const [index, [host, port]] of Object.entries(hosts.ports).entries()) {
      await runCases(t, host, port);
      if (runtime === "Node 24" && FRAMEWORKS.includes(host)) await runCasesBehindNginx(t, host, port);
      await t.step(`${host}: its own routes and sockets still work`, () => checkOwnRoutes(host, port));
      await t.step(`${host}: a call that offers h2c is served, or on Bun refused with the fix`, async () => {
        const offer = { "connection": "Upgrade, HTTP2-Settings", "upgrade": "h2c", "http2-settings": "" };
        const expected = runtime === "Bun" ? "Send this request with no Upgrade header" : "[1]";
        assert.equal((await post(port, "echo", "[1]", offer)).text, expected);
      });
      await t.step(`${host}: a stop finishes running calls`, () => checkGracefulStop(port, index % 2 ? "ws" : "http"));
    }
    assert.doesNotMatch(hosts.printed.stderr, /error/i);
  });
}

Deno.test("hosts: a body that a parser ate is used as it was sent, or refused with the fix", async () => {
  const REFUSED = undefined;
  const expected = {
    "lenient json": [
      ['"[1]"', '["[1]"]'],
      [' [ 1e3, {"a": null} ] ', '[1000,{"a":null}]'],
      ["{}", "[{}]"],
      ["", "[]"],
      ["[9007199254740993]", REFUSED],
      [['"[1]"'], REFUSED],
    ],
    "text": [['"[1]"', '["[1]"]'], ["[9007199254740993]", "[9007199254740993]"], [["[1]"], REFUSED]],
    "urlencoded": [['[{"owner":"a"}]', REFUSED], ['{"owner":"a"}', REFUSED], [['[{"owner":"a"}]'], REFUSED], [
      "[]",
      REFUSED,
    ], [["[0]"], REFUSED]],
    "a reader that keeps nothing": [['[{"owner":"a"}]', REFUSED], [["[1]"], REFUSED], ["", "[]"]],
  };
  await using hosts = await startHosts(BIN.node24, Object.keys(expected));
  for (const [parser, rows] of Object.entries(expected)) {
    for (const [body, result] of rows) {
      const { status, text } = await post(hosts.ports[parser], "echo", body);
      const label = `${parser}, ${JSON.stringify(body)}: ${text}`;
      if (result !== REFUSED) assert.equal(text, result, label);
      else assert.ok(status === 400 && text.includes("ahead of the body parsers"), label);
    }
  }
  const cbor = await post(hosts.ports.text, "echo", "abc", { "content-type": "application/cbor" });
  assert.match(cbor.text, /did not keep its bytes/);
});

Deno.test("hosts: our own http and ws share a port", async (t) => {
  const port = freePort();
  const shared = { port, contextpath: "/rpc", allowedOrigins: ["https://app.example"], payload: 65_536 };
  await using app = await new Bootstrap().use(http(), websocket())
    .protocol({ name: "ws", ...shared })
    .protocol({ name: "http", ...shared })
    .service({ interface: Desk, ref: createDesk(() => {}, () => Promise.resolve()) })
    .start();
  assert.deepEqual(app.addresses(), [`ws://127.0.0.1:${port}/rpc`, `http://127.0.0.1:${port}/rpc`]);
  await runCases(t, "our listener", port);
  await runCasesBehindNginx(t, "our listener", port);
});
