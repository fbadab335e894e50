/** r-nacos, an independent Nacos server. Nacos's own is not published in a form that a build can fetch. */
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { spawn } from "../../support/process.ts";
import { eventually } from "../../support/wait.ts";
import { assertIsolated } from "./namespace.ts";

const BINARY = join(Deno.env.get("XDG_CACHE_HOME") || join(homedir(), ".cache"), "dunnart/rnacos-0.8.8/bin/rnacos");
const PORT = 8848;

export const NACOS = `nacos://127.0.0.1:${PORT}`;

/** With an account, authentication is on. `await using` kills it and removes its data. */
export async function startRnacos(account?: { username: string; password: string }) {
  assertIsolated();
  if (!existsSync(BINARY)) throw new Error(`There is no ${BINARY}: build it with .ci/rnacos`);
  const data = await Deno.makeTempDir({ prefix: "dunnart-rnacos-" });
  const env = {
    RNACOS_HTTP_PORT: `${PORT}`,
    RNACOS_SDK_HOST: "127.0.0.1",
    RNACOS_CONSOLE_HOST: "127.0.0.1",
    RNACOS_DATA_DIR: data,
    // Otherwise it keeps the first metadata of each address, and ignores a new revision or parameter.
    RNACOS_NAMING_INSTANCE_METADATA_PERSISTENCE_ENABLE: "false",
    RUST_LOG: "warn",
    ...account && {
      RNACOS_ENABLE_OPEN_API_AUTH: "true",
      RNACOS_INIT_ADMIN_USERNAME: account.username,
      RNACOS_INIT_ADMIN_PASSWORD: account.password,
    },
  };

  /** A request to its HTTP API, as an operator's tools make them. */
  async function request(method: string, path: string, form: Record<string, string>): Promise<string> {
    const response = await fetch(`http://127.0.0.1:${PORT}/nacos/v1${path}`, {
      method,
      body: new URLSearchParams(form),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`r-nacos answered ${response.status}: ${text}`);
    return text;
  }

  let child: ReturnType<typeof spawn>;
  async function start() {
    child = spawn(BINARY, [], { env, cwd: data });
    // It listens before it has elected itself, and only then can it store an account or an item.
    const probe = { dataId: "ready", group: "test", content: "yes" };
    await eventually(
      () => account ? request("POST", "/auth/users/login", account) : request("POST", "/cs/configs", probe),
      60_000,
    );
  }
  const kill = () => child[Symbol.asyncDispose]();
  const dispose = () => kill().then(() => Deno.remove(data, { recursive: true }));
  await start().catch((error) => dispose().then(() => Promise.reject(error)));
  return { port: PORT, grpcPort: PORT + 1000, request, kill, start, [Symbol.asyncDispose]: dispose };
}
