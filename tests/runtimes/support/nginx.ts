/** A real nginx on a loopback port, as a child process that needs no root. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { spawn } from "../../support/process.ts";
import { eventually, freePort } from "../../support/wait.ts";

/** The lines that let a `location` pass WebSockets on. */
export const WEBSOCKET_HEADERS =
  'proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection "upgrade";';

function binary(): string {
  const path = Deno.env.get("NGINX") ?? "/usr/sbin/nginx";
  if (!existsSync(path)) throw new Error(`There is no nginx at ${path}: install it, or set NGINX to its binary`);
  return path;
}

/** `server` is the inside of the server block, and `http` more of the block around it, such as an `upstream`. */
export async function startNginx({ server, http = "" }: { server: string; http?: string }) {
  const command = binary();
  const folder = Deno.makeTempDirSync({ prefix: "dunnart-nginx-" });
  const port = freePort();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  Deno.writeTextFileSync(
    join(folder, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; error_log stderr warn; events {}
    http { access_log off; ${temporary.join(" ")} ${http} server { listen 127.0.0.1:${port}; ${server} } }`,
  );
  const child = spawn(command, ["-e", "stderr", "-p", folder, "-c", "nginx.conf"]);
  async function stop() {
    await child[Symbol.asyncDispose]();
    Deno.removeSync(folder, { recursive: true });
  }
  try {
    await eventually(async () => (await Deno.connect({ hostname: "127.0.0.1", port })).close());
  } catch {
    await stop();
    throw new Error(`nginx did not start:\n${child.printed.stderr}`);
  }
  return { port, printed: child.printed, [Symbol.asyncDispose]: stop };
}
