import assert from "node:assert/strict";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { makeCertificates } from "../support/certificates.ts";
import { spawn, spawnDeno } from "../support/process.ts";
import { addressOf, dialOptions, listenOptions } from "./support.ts";

const SERVER = "tests/transport/echo_server.ts";
const CLIENT = "tests/transport/echo_client.ts";
const NET_ONLY = ["--no-prompt", "--allow-net"];

async function assertEchoes(address: string, env?: Record<string, string>): Promise<void> {
  await using client = spawnDeno([...NET_ONLY, CLIENT, address], { env });
  const { code, stdout, stderr } = await client.exited;
  assert.deepEqual({ code, stdout, stderr }, { code: 0, stdout: "echoed true\n", stderr: "" });
}

for (const protocol of ["tcp", "ws"]) {
  Deno.test(`${protocol}: both ends need only --allow-net, and an ended link lets its process exit`, async () => {
    await using server = spawnDeno([...NET_ONLY, SERVER, protocol]);
    await assertEchoes(`${protocol}://127.0.0.1:${(await server.waitFor(/port (\d+)/))[1]}`);
  });
}

Deno.test("wss: a server that the runtime's own authorities vouch for needs only --allow-net", async () => {
  using certificates = makeCertificates();
  const listener = await webSocketTransport.listen(listenOptions({ ssl: certificates.serverSsl() }), (link) => {
    link.start({ data: (chunk) => link.write(chunk.slice()), close() {} });
  });
  try {
    await assertEchoes(`wss://127.0.0.1:${listener!.port}`, { DENO_CERT: certificates.ca.cert });
  } finally {
    await listener!.close();
  }
});

Deno.test("tcp: a missing permission is an error that names the flag", async () => {
  await using server = spawnDeno(["--no-prompt", SERVER, "tcp"]);
  await using client = spawnDeno(["--no-prompt", CLIENT, "tcp://127.0.0.1:1"]);
  await server.waitFor(/Cannot listen on 127.0.0.1:0: .*--allow-net/);
  await client.waitFor(/Cannot connect to 127.0.0.1:1: .*--allow-net/);
});

Deno.test({
  name: "tcp: a listener that runs out of file descriptors warns, and recovers",
  // Windows has no such limit to lower.
  ignore: Deno.build.os === "windows",
  async fn() {
    const limited = ["-c", 'ulimit -n 80 && exec "$@"', "sh"];
    await using server = spawn("sh", [...limited, Deno.execPath(), "run", "--quiet", ...NET_ONLY, SERVER, "tcp"]);
    const port = Number((await server.waitFor(/port (\d+)/))[1]);
    const links = [];
    try {
      for (let i = 0; i < 100; i++) links.push(await socketTransport.connect(addressOf(port), dialOptions()));
      await server.waitFor(/Cannot accept a connection.*ulimit/);
    } finally {
      for (const link of links) link.destroy();
    }
    await assertEchoes(`tcp://127.0.0.1:${port}`).catch((cause) => {
      throw new Error(`The server printed: ${server.printed.stderr}`, { cause });
    });
  },
});
