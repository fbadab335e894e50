/** Activity as operations endpoints tell it. */
import { OPERATIONS_PARAMETER } from "../../../src/observe/endpoint_address.ts";
import { parseMetrics } from "../../../src/observe/prometheus.ts";
import { formatAddress, isLoopback, isWildcard, parseAddress } from "../../../src/ports/address.ts";
import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { hostPort } from "../../../src/util/host_port.ts";
import { messageOf } from "../../../src/util/text.ts";
import { now } from "../../../src/util/time.ts";
import { externalHost } from "../../platform/external_host.ts";
import { type Activity, difference, keyOf, type Source, type Totals } from "./activity.ts";

const MAX_TEXT = 64 * 2 ** 20;
const AT_ONCE = 32;

interface ScrapeTarget {
  readonly url: string;
  /** What to call its process. */
  readonly name: string;
  readonly token?: string;
  /** Why it cannot be read from here, if that is known already. */
  readonly problem?: string;
}

/** The endpoints that these providers have published, once each. */
export function targetsOf(providers: readonly ProviderRecord[]): ScrapeTarget[] {
  const targets = new Map<string, ScrapeTarget>();
  const here = externalHost();
  for (const { address, parameters } of providers) {
    const [, bound, port] = /^\[?([\w.:-]+?)\]?:(\d{1,5})$/.exec(parameters[OPERATIONS_PARAMETER] ?? "") ?? [];
    if (!bound) continue;
    // The same port on this machine's loopback would be some other process.
    const apart = isLoopback(bound) && !isLoopback(address.host) && address.host !== here;
    const url = `http://${hostPort(apart || isWildcard(bound) ? address.host : bound, Number(port))}`;
    const problem = apart ? "its operations endpoint is on loopback; set its qosHost, or use a monitor" : undefined;
    if (!targets.has(url)) targets.set(url, { url, name: formatAddress(address), problem });
  }
  return [...targets.values()];
}

export function namedTarget(text: string, token: string | undefined): ScrapeTarget {
  const { parameters: _, ...address } = parseAddress(text.includes("://") ? text : `http://${text}`);
  if (address.protocol !== "http") throw new TypeError("--ops takes HOST:PORT, or an http or https address");
  return { url: formatAddress(address), name: hostPort(address.host, address.port), token };
}

async function fetchMetrics({ url, token }: ScrapeTarget, timeout: number): Promise<string> {
  const response = await fetch(`${url}/metrics`, {
    headers: token ? { authorization: `Bearer ${token}` } : {},
    redirect: "error",
    signal: timeout > 0 ? AbortSignal.timeout(timeout) : undefined,
  });
  const decoder = new TextDecoder();
  let text = "";
  for await (const bytes of response.body ?? []) {
    text += decoder.decode(bytes, { stream: true });
    if (text.length > MAX_TEXT) throw new Error(`its metrics are longer than ${MAX_TEXT} characters`);
  }
  if (response.ok) return text;
  throw new Error(/"error": "(.{1,300})"/.exec(text)?.[1] ?? `it answered with status ${response.status}`);
}

interface Reading {
  readonly at: number;
  readonly application: string;
  readonly methods: Totals[];
}

function readingOf(text: string, side: string): Reading {
  const methods = new Map<string, Totals>();
  const samples = parseMetrics(text);
  const application = samples.find(({ name }) => name === "dubbo_application_info")?.labels.application_name;
  if (application === undefined) throw new Error("it is not a Dunnart operations endpoint");
  for (const { name, labels: { interface: service, method, le }, value } of samples) {
    if (!name.startsWith(`dubbo_${side}_`) || service === undefined || method === undefined) continue;
    const key = keyOf({ service, method });
    const totals = methods.get(key) ??
      { service, method, calls: 0, failures: 0, elapsed: 0, active: 0, buckets: new Map() };
    methods.set(key, totals);
    if (name.endsWith("_rt_seconds_count")) totals.calls = value;
    else if (name.endsWith("_rt_seconds_sum")) totals.elapsed = value * 1000;
    else if (name.endsWith("_rt_seconds_bucket")) totals.buckets.set(le === "+Inf" ? Infinity : +le * 1000, value);
    else if (name.endsWith("_requests_failed_total")) totals.failures = value;
    else if (name.endsWith("_requests_processing")) totals.active = value;
  }
  return { at: now(), application, methods: [...methods.values()] };
}

/** A process has activity from its second reading on. */
export function endpointSource(find: () => Promise<ScrapeTarget[]>, side: string, timeout: number): Source {
  let last = new Map<string, Reading>();
  return {
    label: "operations endpoints",
    async read() {
      const waiting = [...await find()];
      const readings = new Map<string, Reading>();
      const activities: Activity[] = [];
      const problems: string[] = [];
      async function readOne(target: ScrapeTarget): Promise<void> {
        if (target.problem) throw new Error(target.problem);
        const [latest, previous] = [readingOf(await fetchMetrics(target, timeout), side), last.get(target.url)];
        readings.set(target.url, latest);
        if (!previous) return;
        const methods = difference(latest.methods, previous.methods);
        const seconds = (latest.at - previous.at) / 1000;
        activities.push({ application: latest.application, process: target.name, seconds, methods });
      }
      await Promise.all(Array.from({ length: AT_ONCE }, async () => {
        for (let target: ScrapeTarget | undefined; (target = waiting.shift());) {
          await readOne(target).catch((error) => problems.push(`${target!.name}: ${messageOf(error.cause ?? error)}`));
        }
      }));
      last = readings;
      return { activities, reached: readings.size, problems: problems.sort() };
    },
    close: () => Promise.resolve(),
  };
}
