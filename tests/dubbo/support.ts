import assert from "node:assert/strict";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { Bootstrap, type Logger, type ProtocolOptions, ReferenceConfig, RpcError } from "../../mod.ts";

const quiet: Logger = { debug() {}, info() {}, warn() {}, error() {} };

export function application(name = "typescript-peer"): Bootstrap {
  return new Bootstrap().use(dubbo()).application({ name, shutwait: 30_000 }).logger(quiet)
    .provider({ version: "1.0.0" })
    .consumer({ version: "1.0.0", timeout: 60_000, connectTimeout: 60_000, retries: 0, scope: "remote" });
}

export function providerOf(contract: unknown, ref: unknown, protocol: ProtocolOptions = {}): Bootstrap {
  return application("typescript-provider").protocol({ name: "dubbo", port: 0, ...protocol })
    .service({ interface: contract, ref } as never);
}

// deno-lint-ignore no-explicit-any
export type Remote = Record<string, (...args: unknown[]) => Promise<any>>;

/** A proxy with no static types, so that tests can pass it bad values. */
export function refer(consumer: Bootstrap, contract: unknown, url: string, settings: object = {}): Promise<Remote> {
  return new ReferenceConfig({ interface: contract, url, ...settings } as never).get(consumer) as Promise<Remote>;
}

/** Asserts that the call fails with an `RpcError` that has these properties, and gives it. */
export async function fails(call: Promise<unknown>, expected: Record<string, unknown>): Promise<RpcError> {
  const error = await call.then((value) => assert.fail(`It gave ${Deno.inspect(value)}`), (error) => error);
  assert(error instanceof RpcError, error);
  assert.throws(() => {
    throw error;
  }, expected);
  return error;
}

/** A started provider, and a consumer with a proxy to it. */
export async function pair(contract: unknown, ref: unknown, protocol: ProtocolOptions = {}) {
  const provider = await providerOf(contract, ref, protocol).start();
  const consumer = await application().start();
  const [url] = provider.addresses();
  return {
    provider,
    consumer,
    url,
    proxy: await refer(consumer, contract, url),
    async [Symbol.asyncDispose]() {
      await consumer.stop();
      await provider.stop();
    },
  };
}
