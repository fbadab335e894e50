import assert from "node:assert/strict";
import { startNats } from "../support/nats.ts";
import { PROTOCOLS, startScene } from "./scene.ts";

for (const protocol of PROTOCOLS) {
  Deno.test(`${protocol}: a rolling restart of every provider fails no call`, async () => {
    await using server = await startNats();
    await using scene = await startScene(protocol, { address: server.address });
    const successors = [];
    for (const [i, provider] of scene.providers.entries()) {
      provider.kill(i === 0 ? "SIGINT" : "SIGTERM");
      const { code, stderr } = await provider.exited;
      assert.deepEqual([code, stderr], [0, ""]);
      // A successor may come back at the same address, or at another.
      successors.push(await scene.fleet.start({ port: i === 1 ? 0 : provider.port }));
      await scene.load.reaches(successors[i]);
    }
    await scene.lists(successors);
    assert.deepEqual(await scene.finish(), []);
  });

  Deno.test(`${protocol}: kill -9 costs only the charges that were on their way, and runs none twice`, async () => {
    await using server = await startNats();
    await using scene = await startScene(protocol, { address: server.address });
    const [victim, ...survivors] = scene.providers;
    victim.kill("SIGKILL");
    await scene.lists(survivors);
    const { failed } = scene.load.report;
    await scene.load.reaches(...survivors);
    const failures = await scene.finish();
    assert.equal(failures.length, failed);
    assert.ok(failures.length <= 8, `${failures.length} calls failed, of 8 in flight`);
    for (const { method, code } of failures) assert.deepEqual([method, code], ["charge", "unavailable"]);
  });

  Deno.test(`${protocol}: traffic leaves a frozen provider, no call outlasts its deadline, and it returns`, async () => {
    // Calls to the healthy providers have this deadline too, and none of them may miss it.
    const timeout = 6000;
    await using server = await startNats();
    await using scene = await startScene(protocol, { address: server.address }, timeout);
    const { report } = scene.load;
    const [victim, ...survivors] = scene.providers;
    victim.kill("SIGSTOP");
    await scene.lists(survivors);
    const sentWhileListed = report.sent;
    // Nothing but their deadlines can end the calls that it holds.
    await scene.load.settles();
    await scene.load.reaches(...survivors);

    victim.kill("SIGCONT");
    await scene.lists(scene.providers);
    await scene.load.reaches(victim);
    const failures = await scene.finish();
    assert.ok(failures.length > 0);
    for (const { code, id } of failures) assert.deepEqual([code, id <= sentWhileListed], ["timeout", true]);
    assert.ok(report.longest < 2 * timeout, `a call took ${report.longest} ms`);
  });
}
