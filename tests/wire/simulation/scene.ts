import assert from "node:assert/strict";
import { defineService, ReferenceConfig } from "../../../mod.ts";
import { VirtualTime } from "../../support/virtual_time.ts";
import { Network } from "./network.ts";

export const Work = defineService("test.Work", { work: {}, quick: {}, note: { oneway: true } });

/** Providers on ports 1 and up, and a consumer of them, in virtual time. `handlers` gets the clock and the port. */
export async function simulate(
  name: string,
  handlers: (time: VirtualTime, port: number) => object,
  { providers = 1, protocol = {}, reference = {}, application = {}, prepare = (_network) => {} } = {},
) {
  const time = new VirtualTime();
  const network = new Network();
  const ports = Array.from({ length: providers }, (_, i) => i + 1);
  prepare(network);
  const apps = await time.run(
    Promise.all(
      ports.map((port) =>
        network.app().application({ shutwait: 0, ...application }).protocol({ name, port, catalog: false, ...protocol })
          .service({ interface: Work, ref: { work() {}, quick() {}, note() {}, ...handlers(time, port) } }).start()
      ),
    ),
  );
  const consumer = network.app().application({ shutwait: 0 });
  const url = ports.map((port) => `${name}://127.0.0.1:${port}`).join(";");
  const refer = (settings = {}) =>
    time.run(new ReferenceConfig({ interface: Work, url, ...reference, ...settings }).get(consumer));
  return {
    time,
    network,
    path: network.path(),
    consumer,
    proxy: await refer(),
    refer,
    /** Makes calls at a steady rate, however slowly they are answered. Gives each one's error, or undefined. */
    async offer(perSecond: number, seconds: number, call: (late: number, i: number) => Promise<unknown>) {
      const began = time.now;
      const outcomes = [];
      await time.run((async () => {
        for (let i = 0; i < perSecond * seconds; i++) {
          const due = began + i * 1000 / perSecond;
          if (due > time.now) await time.sleep(due - time.now);
          outcomes.push(call(Math.floor(time.now - due), i).then(() => undefined, (error) => error));
        }
      })());
      return await time.run(Promise.all(outcomes));
    },
    async [Symbol.asyncDispose]() {
      using _ = time;
      await time.run(Promise.all([consumer, ...apps].map((app) => app.stop())));
      assert.deepEqual(time.escaped, []);
    },
  };
}
