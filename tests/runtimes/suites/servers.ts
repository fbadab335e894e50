import assert from "node:assert/strict";
import { Bootstrap, ReferenceConfig } from "@dunnart/rpc";
import { tcp } from "@dunnart/rpc/tcp";
import { makeCertificates } from "../../support/certificates.ts";
import { startNats } from "../../support/nats.ts";
import { eventually } from "../../support/wait.ts";
import { type Client, Conformance } from "../programs/contract.ts";
import * as peers from "../support/peers.ts";
import { project } from "../support/project.ts";
import { exitOf } from "../support/run.ts";
import { tlsListeners, tlsTrials } from "../support/tls_matrix.ts";
import { TOOLS } from "../support/tools.ts";

const PROTOCOLS = ["tcp", "ws", "http", "dubbo"];

function mountedTrials({ runtime, mounted }: peers.Provider): peers.Trial[] {
  return Object.entries(mounted).flatMap(([host, urls]) =>
    urls.map((url) => {
      const protocol = peers.protocolOf(url);
      return peers.suiteTrial(`${host} on ${runtime}, ${protocol}`, {
        provider: runtime,
        protocol,
        reference: { url },
      });
    })
  );
}

async function stopsGracefully({ child, runtime }: peers.Provider, client: Client, signal: Deno.Signal) {
  const running = client.outlastStop(signal);
  await eventually(async () => (await client.seen(signal)).includes("started"));
  child.kill(signal);
  assert.equal(await running, "finished");
  const { stdout } = await exitOf(child, `The stopped ${runtime} provider`, 30_000);
  assert.match(stdout, /^stopped$/m);
}

Deno.test("servers: Deno, Node 20, Node 24 and Bun, each as provider and as consumer", async (t) => {
  await project();
  await using stack = new AsyncDisposableStack();
  const certs = stack.use(makeCertificates());
  const nats = stack.use(await startNats());
  const observer = stack.use(new Bootstrap().use(tcp()).consumer({ timeout: 60_000, connectTimeout: 60_000 }));
  const providers: peers.Provider[] = [];
  const clients = new Map<peers.Provider, Client>();
  for (const [index, runtime] of peers.RUNTIMES.entries()) {
    const env = { REGISTRY: index % 2 ? nats.plainAddress : nats.address };
    const provider = stack.use(await peers.startProvider(runtime, env, { tls: tlsListeners(certs), tools: TOOLS }));
    const reference = new ReferenceConfig({ interface: Conformance, ...provider.selector, url: provider.url("tcp") });
    providers.push(provider);
    clients.set(provider, await reference.get(observer));
  }

  for (const [index, runtime] of peers.RUNTIMES.entries()) {
    const consume = (jobs: Parameters<typeof peers.consumeOn>[1]) => peers.consumeOn(runtime, jobs);
    const neighbour = providers[(index + 1) % providers.length];
    await t.step(`${runtime} as consumer`, (t) =>
      peers.runTrials(t, [
        ...providers.flatMap((provider) => PROTOCOLS.map((protocol) => peers.directTrial(provider, protocol))),
        peers.discoveryTrial(providers[index], "tcp", nats.address),
        peers.discoveryTrial(neighbour, "ws", nats.plainAddress),
      ], consume));
    await t.step(`${runtime} as TLS client`, (t) => {
      const trials = providers.flatMap((provider) => tlsTrials(provider, certs, clients.get(provider)!));
      assert.equal(trials.length, providers.length * PROTOCOLS.length * 9);
      return peers.runTrials(t, trials, consume);
    });
  }

  await t.step("mounted through app.fetch", (t) => {
    const trials = providers.flatMap(mountedTrials);
    assert.equal(trials.length, 10);
    return peers.runTrials(t, trials, (jobs) => peers.consumeOn("Deno", jobs));
  });

  for (const [index, provider] of providers.entries()) {
    const signal = index % 2 ? "SIGINT" : "SIGTERM";
    await t.step(
      `${provider.version} finishes a running call after ${signal}, then exits by itself`,
      () => stopsGracefully(provider, clients.get(provider)!, signal),
    );
  }
});
