import assert from "node:assert/strict";
import { startNats, startNatsCluster } from "../support/nats.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually, sleep } from "../support/wait.ts";
import { LEASE, PROTOCOLS, startScene } from "./scene.ts";

type Scene = Awaited<ReturnType<typeof startScene>>;

/** Discovery works again if a new provider gets traffic. Until then, the list must never have shrunk. */
async function assertUnharmed(scene: Scene, listsBefore: number): Promise<void> {
  const newcomer = await scene.fleet.start();
  await scene.load.reaches(newcomer, ...scene.providers);
  await sleep(LEASE);
  assert.deepEqual(await scene.finish(), []);
  assert.deepEqual(scene.consumer.lists.slice(listsBefore).map((list) => list.length), [4]);
}

for (const protocol of PROTOCOLS) {
  // Each of NATS's two ports gets a turn.
  const port = protocol === "tcp" ? "plainAddress" : "address";

  Deno.test(`${protocol}: NATS being down for longer than the lease fails no call`, async () => {
    await using server = await startNats();
    await using scene = await startScene(protocol, { address: server[port] });
    const listsBefore = scene.consumer.lists.length;
    await server.stop();
    await eventually(() => scene.consumer.connected.at(-1) === false);
    await sleep(LEASE * 1.2);
    await scene.load.reaches(...scene.providers);
    await server.start({ wipe: protocol === "ws" });
    await assertUnharmed(scene, listsBefore);
  });

  Deno.test(`${protocol}: the loss of one NATS node of three fails no call`, async () => {
    await using cluster = await startNatsCluster();
    await using scene = await startScene(protocol, { address: cluster[port], replicas: 3 });
    const listsBefore = scene.consumer.lists.length;
    await (await cluster.leaderOf("dunnart-v1-providers")).kill();
    await assertUnharmed(scene, listsBefore);
  });

  Deno.test(`${protocol}: a provider that stops while NATS cannot tell of it fails no call`, async () => {
    await using server = await startNats();
    await using network = relay(server.wsPort);
    await using scene = await startScene(protocol, { address: `nats+ws://127.0.0.1:${network.port}` });
    const [leaver, ...others] = scene.providers;
    network.silence();
    leaver.kill("SIGTERM");
    assert.equal((await leaver.exited).code, 0);
    await scene.load.reaches(...others);
    assert.equal(scene.consumer.lists.at(-1)!.length, 3);
    assert.deepEqual(await scene.finish(), []);
  });
}
