/** The two commands that run until they get a signal. */
import { Bootstrap, hostOf } from "../../../src/bootstrap/bootstrap.ts";
import type { Declared } from "../../../src/bootstrap/declarations.ts";
import type { ConfigLayer } from "../../../src/config/options.ts";
import { ignore } from "../../../src/util/deferred.ts";
import { quote } from "../../../src/util/text.ts";
import { allAdapters } from "../../all.ts";
import { monitorCollector, type MonitorReport, operationsAddress } from "../../ops/mod.ts";
import { failingAs, Failure } from "../failure.ts";
import { cannotLoad, loadModule } from "../input.ts";
import { type Command, type CommandLine, type OptionName, SOURCE } from "../options.ts";
import { layersFor, loggerFor } from "../settings.ts";
import { print, printJson, safe } from "../terminal.ts";

const OPTIONS: OptionName[] = [...SOURCE, "name", "protocol", "host", "port"];
const MONITOR_PORT = 7070;

/** `defaults` sees the configuration, and gives what to put beneath it. */
async function prepare(
  given: CommandLine,
  defaults?: (layers: ConfigLayer[]) => ConfigLayer["data"],
): Promise<Bootstrap> {
  const log = loggerFor(given, "info");
  const layers = await layersFor(given, log);
  if (defaults) layers.unshift({ source: "file", data: defaults(layers) });
  return new Bootstrap().use(...allAdapters()).logger(log).configure({ layers });
}

async function runUntilSignal(given: CommandLine, bootstrap: Bootstrap): Promise<void> {
  const host = hostOf(bootstrap);
  // A server outlives whatever reads its output.
  const say = (event: object, line: string): Promise<void> =>
    (given.has("json") ? printJson(event) : print(safe(line))).catch(ignore);
  try {
    await failingAs("unavailable", () => bootstrap.stopOnSignal().start());
  } catch (error) {
    const signalled = bootstrap.state.startsWith("stop");
    await bootstrap.stop();
    if (!signalled) throw error;
  }
  if (bootstrap.state === "started") {
    const services = [...host.services].map(({ id }) => id.key);
    const addresses = bootstrap.addresses();
    const operations = operationsAddress(bootstrap);
    await say(
      { event: "started", application: host.application.name, services, addresses, operations },
      `Serving ${services.join(", ") || "nothing yet"} on ${addresses.join(" and ") || "no port"}`,
    );
    await bootstrap.await();
  }
  await say({ event: "stopped" }, "Stopped");
}

function isService(value: unknown): value is Declared<"service"> {
  const object = Object(value);
  return typeof value === "object" && (object.kind === "service" || ("interface" in object && "ref" in object));
}

async function addModule(bootstrap: Bootstrap, path: string): Promise<void> {
  const exports = await loadModule(path);
  const setUp = exports.default;
  let made: unknown;
  try {
    if (typeof setUp === "function") made = await setUp(bootstrap);
  } catch (error) {
    throw cannotLoad(path, error);
  }
  const services = new Set([...Object.values(exports), made].flat().filter(isService));
  for (const service of services) bootstrap.service(service);
  if (services.size === 0 && typeof setUp !== "function") {
    throw new Failure("usage", `${quote(path)} exports no service: export { interface, ref }, or a default function`);
  }
}

export const serve: Command = {
  summary: "Run the services of a module",
  usage: ["serve MODULE... [options]"],
  details:
    `It serves each export that is { interface, ref }, a ServiceConfig, or an array of those. A default export that
is a function gets the Bootstrap before it starts, to add services, references, filters and hooks.
SIGINT or SIGTERM stops it gracefully. A second signal ends it at once.`,
  options: OPTIONS,
  operands: [1, Infinity],
  async run(given) {
    const bootstrap = await prepare(given);
    for (const path of given.operands) await addModule(bootstrap, path);
    await runUntilSignal(given, bootstrap);
  },
};

export const monitor: Command = {
  summary: "Run the collector that applications send their monitor reports to",
  usage: ["monitor [options]"],
  details:
    `It serves tcp on port ${MONITOR_PORT} unless told otherwise. With a registry, applications and dunnart top find it there.
With --json it prints each report, for your own storage.`,
  options: OPTIONS,
  operands: [0, 0],
  async run(given) {
    const bootstrap = await prepare(given, (layers) => ({
      application: { name: "dunnart-monitor" },
      ...!layers.some(({ data }) => data.protocols) && { protocol: { id: "monitor", name: "tcp", port: MONITOR_PORT } },
    }));
    const onReport = (report: MonitorReport): unknown => printJson({ event: "report", ...report }).catch(ignore);
    await runUntilSignal(given, bootstrap.service(monitorCollector(given.has("json") ? { onReport } : {})));
  },
};
