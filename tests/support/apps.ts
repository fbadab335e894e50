import assert from "node:assert/strict";
import { Bootstrap, ReferenceConfig, RpcError } from "../../mod.ts";
import { staticRegistry } from "../../adapters/registry/static/mod.ts";
import { memory } from "../../adapters/transport/memory/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";

export const NATIVE_PROTOCOLS = ["tcp", "ws", "memory"];

/** A bootstrap with the native transports, whose log goes into `logged`. Its timeouts suit a busy machine. */
export function app(logged = []) {
  const record = (level) => (message, fields) => logged.push({ level, message, ...fields });
  return new Bootstrap()
    .use(tcp(), websocket(), memory(), staticRegistry())
    .consumer({ timeout: 20_000, connectTimeout: 20_000 })
    .logger({ debug: record("debug"), info: record("info"), warn: record("warn"), error: record("error") });
}

export function serve(contract, ref, { protocol = {}, service = {}, on = app() } = {}) {
  return on.protocol({ name: "tcp", port: 0, ...protocol }).service({ interface: contract, ref, ...service }).start();
}

/** A provider and a consumer of one service, joined by a direct address. */
export async function pair(contract, ref, { protocol, service, reference, provider = app(), consumer = app() } = {}) {
  await serve(contract, ref, { protocol, service, on: provider });
  const config = new ReferenceConfig({ interface: contract, url: provider.addresses()[0], ...reference });
  const stop = () => consumer.stop().then(() => provider.stop());
  const proxy = await config.get(consumer).catch((error) => stop().then(() => Promise.reject(error)));
  return { provider, consumer, proxy, [Symbol.asyncDispose]: stop };
}

/** The `RpcError` that a call fails with, which must have this code. */
export async function failure(call, code, message = /./) {
  const error = await call.then(
    (value) => assert.fail(`Expected ${code}, got ${Deno.inspect(value)}`),
    (error) => error,
  );
  assert.ok(error instanceof RpcError, `Not an RpcError: ${error.stack}`);
  assert.equal(error.code, code, error.message);
  assert.match(error.message, message);
  return error;
}

export function aborted(signal) {
  return new Promise((resolve) => signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve()));
}
