// Many providers behind NATS, or their consumer: fleet_side.ts providers|consumer NATS_ADDRESS COUNT
import process from "node:process";
import { Bootstrap, defineService } from "../../mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { drive } from "./loads.ts";
import { settledMemory } from "./memory.ts";
import { user } from "./subjects/shapes.ts";

const [role, address, count] = process.argv.slice(2);
const Echo = defineService("bench.Echo", { echo: {} });
const application = () => new Bootstrap().use(tcp(), nats()).registry({ address, session: 30_000 });

/** Each is a whole application, with its own listener, NATS connection and lease. */
const startProvider = () =>
  application().protocol({ name: "tcp", port: 0 }).service({
    interface: Echo,
    ref: { echo: (value) => value },
  }).start();

if (role === "providers") {
  for (let started = 0; started < Number(count); started += 10) {
    await Promise.all(Array.from({ length: 10 }, startProvider));
  }
  console.log(JSON.stringify({ ready: true }));
} else {
  let picking = false;
  // Runs the routers and the default balancer for each call, and sends nothing while `picking`.
  const clusters = {
    probe: (context) => (call) =>
      picking ? Promise.resolve(context.select(call).url) : context.select(call).invoke(call),
  };
  const before = await settledMemory();
  let began = performance.now();
  const app = await application().use({ clusters }).reference({
    interface: Echo,
    cluster: "probe",
    timeout: 10_000,
  }).start();
  const [reference] = hostOf(app).references;
  const connected = async (wanted) => {
    while (
      reference.endpoints.filter(({ connection }) => connection === "up")
        .length < wanted
    ) await new Promise((resolve) => setTimeout(resolve, 2));
    return Math.round(performance.now() - began);
  };
  const convergeMs = await connected(Number(count));
  const memoryMB = +(((await settledMemory()).own - before.own) / 1e6).toFixed(1);

  const { echo } = app.getCache().get(Echo);
  const microseconds = async (inFlight) => {
    await drive([echo], [user(0)], inFlight, 1500);
    const { count, seconds } = await drive([echo], [user(0)], inFlight, 1500);
    return +(1e6 * seconds / count).toFixed(2);
  };
  const callMicroseconds = await microseconds(64);
  picking = true;
  const pickMicroseconds = await microseconds(1);

  began = performance.now();
  await startProvider();
  const joinMs = await connected(Number(count) + 1);
  console.log(JSON.stringify({ convergeMs, joinMs, memoryMB, pickMicroseconds, callMicroseconds }));
}
