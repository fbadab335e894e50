import assert from "node:assert/strict";
import { follow, providerOf } from "../contracts/registry.ts";
import { startNats } from "../support/nats.ts";
import { natsApplication } from "../support/nats_clients.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually, freePort } from "../support/wait.ts";

/** Three nodes. Every route to or from the first passes a relay, so that it can be cut from the other two. */
async function startCuttableCluster() {
  await using starting = new AsyncDisposableStack();
  const ports = [freePort(), freePort(), freePort()];
  const relays = ports.map((port) => starting.use(relay(port)));
  const routes = [[relays[1].port, relays[2].port], [ports[2]], [ports[1]]];
  const nodes = [];
  for (const [i, port] of ports.entries()) {
    const urls = JSON.stringify(routes[i].map((to) => `nats://127.0.0.1:${to}`));
    const where = `listen: "127.0.0.1:${port}", advertise: "127.0.0.1:${relays[i].port}"`;
    const config = `server_name: n${i}\ncluster { name: test, ${where}, routes: ${urls} }`;
    nodes.push(starting.use(await startNats({ config })));
  }
  await eventually(async () => {
    const views = (await Promise.all(nodes.map((node) => node.monitor("jsz")))).map((page) => page.meta_cluster);
    return views.some((view) => view.replicas?.filter((peer) => peer.current).length === 2);
  }, 60_000);
  const running = starting.move();
  return {
    nodes,
    cutFirst: () => relays.forEach((one) => one.cut()),
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}

Deno.test("NATS cluster: one replica is warned of, and clients leave a node that is cut from the others", async () => {
  await using cluster = await startCuttableCluster();
  const [first, second] = cluster.nodes;
  for (const [replicas, warnings] of [[undefined, 1], [undefined, 1], [1, 0]]) {
    await using single = natsApplication({ address: second.address, namespace: "single", replicas });
    await (await single.registry()).register(providerOf("S", 1));
    const advice = /one replica on a cluster.*nats stream edit KV_dunnart-v1-providers-single --replicas 3/;
    await eventually(() => single.warnings.filter(({ message }) => advice.test(message)).length === warnings);
  }

  // The second seed is shut at first, so that both clients begin on the node that will be cut off.
  await using spare = relay(second.wsPort);
  spare.cut();
  const options = { address: `${first.address},127.0.0.1:${spare.port}`, replicas: 3, session: 1500, timeout: 2000 };
  await using provider = natsApplication(options);
  await using consumer = natsApplication(options);
  const registry = await provider.registry();
  await registry.register(providerOf("S", 1));
  const view = await follow(await consumer.registry(), "S");
  await view.reaches([1]);
  spare.mend();
  cluster.cutFirst();
  await registry.register(providerOf("S", 2));
  await view.reaches([1, 2], 90_000);
  for (const { connected, warnings } of [provider, consumer]) {
    assert.deepEqual(connected.slice(0, 3), [true, false, true]);
    assert.ok(warnings.some(({ fields }) => /its node cannot reach the bucket/.test(`${fields?.reason}`)));
  }
});
