import { QOS_DEFAULTS } from "../../../src/observe/endpoint_address.ts";
import { MONITOR_NAME } from "../../../src/observe/report.ts";
import { isWildcard } from "../../../src/ports/address.ts";
import { hostPort } from "../../../src/util/host_port.ts";
import { messageOf } from "../../../src/util/text.ts";
import { now, sleep } from "../../../src/util/time.ts";
import {
  fitsGroupAndVersion,
  groupAndVersion,
  listProviders,
  matching,
  notListed,
  type Provider,
  splitServiceKey,
  wantedBy,
} from "../directory.ts";
import { Failure } from "../failure.ts";
import { ACCESS, type Command, type CommandLine, SOURCE } from "../options.ts";
import { type Session, withSession } from "../session.ts";
import { printFrame, printJson, safe, table } from "../terminal.ts";
import { type Row, rowsOf, type Source } from "../top/activity.ts";
import { collectorSource } from "../top/collector.ts";
import { endpointSource, namedTarget, targetsOf } from "../top/endpoints.ts";

const INTERVAL = 2000;
/** Listing a large registry is costly, so it is not done for every table. */
const RELIST = 5000;
const WHERE_TO_LOOK = "With no registry, only this machine's endpoint is tried. Give --registry or --ops HOST:PORT, " +
  "or set qosPort and metrics in the application.";

/** Keeps what belongs to the service, group and version asked for. */
function onlyWanted<T>(given: CommandLine, items: readonly T[], keyOf: (item: T) => string): T[] {
  const parsed = items.map((item) => {
    const key = keyOf(item);
    const { group = "", name = "", version = "" } = splitServiceKey(key);
    return { item, service: { key, group, name, version } };
  });
  const only = groupAndVersion(given);
  const [text] = given.operands;
  return (text ? matching(wantedBy(given, text), parsed) : parsed.filter((it) => fitsGroupAndVersion(only, it.service)))
    .map(({ item }) => item);
}

async function sourceFor(session: Session, side: string): Promise<Source> {
  const { given, host, timeout } = session;
  const named = (addresses: string[]): Source => {
    const targets = addresses.map((address) => namedTarget(address, given.text("ops-token")));
    return endpointSource(() => Promise.resolve(targets), side, timeout);
  };
  if (given.has("ops")) {
    if (given.has("monitor") || given.has("url")) throw new Failure("usage", "Give --ops or a monitor, not both");
    return named(given.all("ops"));
  }
  if (given.has("monitor") || given.has("url")) return await collectorSource(session, side);
  if (host.registries.length === 0) {
    const { qosHost = QOS_DEFAULTS.qosHost, qosPort = QOS_DEFAULTS.qosPort } = host.application;
    if (qosPort <= 0) throw new Failure("usage", "The application picks a free qosPort: give --ops or --registry");
    return named([hostPort(isWildcard(qosHost) ? QOS_DEFAULTS.qosHost : qosHost, qosPort)]);
  }

  let all = await listProviders(session);
  let listedAt = now();
  // Any provider may be a consumer of the service.
  const relevant = (): Provider[] => side === "consumer" ? all : onlyWanted(given, all, ({ service }) => service.key);
  if (given.operands.length > 0 && relevant().length === 0) throw notListed(wantedBy(given, given.operands[0]), all);
  const targets = targetsOf(relevant());
  const canScrape = targets.some(({ problem }) => !problem);
  const hasMonitor = all.some(({ service }) => service.name === MONITOR_NAME);
  if (!canScrape && hasMonitor) return await collectorSource(session, side);
  if (targets.length === 0) {
    const fix = "set application.qosPort and metrics on the providers, or run dunnart monitor";
    throw new Failure("not_found", `The registry lists no operations endpoint and no monitor: ${fix}`);
  }
  return endpointSource(
    async () => {
      // Through an outage of the registry, the last list holds.
      if (now() - listedAt > RELIST) [all, listedAt] = [await listProviders(session).catch(() => all), now()];
      return targetsOf(relevant());
    },
    side,
    timeout,
  );
}

function figure(value: number | undefined): string {
  if (value === undefined) return "-";
  if (value >= 100 || value === 0) return value.toFixed(0);
  return value.toFixed(value >= 10 ? 1 : 2);
}

function rowTable(rows: readonly Row[], byMethod: boolean, side: string): string {
  const names = ["SERVICE", ...byMethod ? ["METHOD"] : [], "APPLICATION", side.toUpperCase()];
  const figures = ["CALLS/S", "ERRORS/S", "MEAN MS", "P99 MS", "ACTIVE"];
  const cells = rows.map((row) => [
    row.service,
    ...byMethod ? [row.method!] : [],
    row.application ?? "",
    row.process ?? "(all)",
    ...[row.callsPerSecond, row.errorsPerSecond, row.meanMs, row.p99Ms].map(figure),
    row.active,
  ]);
  return table([[...names, ...figures], ...cells], figures.map((_, i) => names.length + i));
}

async function run(session: Session): Promise<void> {
  const { given } = session;
  const interval = given.number("interval", 100) ?? INTERVAL;
  const count = given.number("count", 1) ?? Infinity;
  const side = given.has("consumers") ? "consumer" : "provider";
  const source = await sourceFor(session, side);
  try {
    let reading = await source.read();
    if (reading.problems.length > 0 && reading.reached === 0) {
      const lines = [`Cannot read ${source.label}:`, ...reading.problems.map(safe)];
      const onlyTriedHere = session.host.registries.length === 0 &&
        !(["ops", "monitor", "url"] as const).some((name) => given.has(name));
      throw new Failure("unavailable", [...lines, ...onlyTriedHere ? [WHERE_TO_LOOK] : []].join("\n"));
    }
    for (let shown = 0; shown < count; shown++) {
      // An endpoint has rates only from its second reading on.
      const lacksRates = reading.activities.length < reading.reached;
      if (shown > 0 || lacksRates) {
        await sleep(interval);
        reading = await source.read().catch((error) => ({ activities: [], reached: 0, problems: [messageOf(error)] }));
      }
      const { activities, problems } = reading;
      const rows = onlyWanted(given, rowsOf(activities, given.has("methods")), (row) => row.service);
      const time = new Date();
      await (given.has("json") ? printJson({ time, side, rows, problems }) : printFrame([
        `${time.toTimeString().slice(0, 8)}, from ${source.label}`,
        rows.length > 0 ? rowTable(rows, given.has("methods"), side) : "No calls to show.",
        ...problems.map((problem) => safe(`! ${problem}`)),
      ].join("\n")));
    }
  } finally {
    await source.close();
  }
}

export const top: Command = {
  summary: "Watch calls a second, errors and latency for each service and provider",
  usage: ["top [SERVICE] [options]"],
  details: `It reads the operations endpoints that providers have published in the registry, or else the monitor listed
there. With no registry it reads this machine's endpoint, at the qosPort of --config or ${QOS_DEFAULTS.qosPort}.`,
  options: [...SOURCE, "ops", "ops-token", "monitor", "methods", "consumers", "interval", "count", ...ACCESS],
  operands: [0, 1],
  run: (given) => withSession(given, run),
};
