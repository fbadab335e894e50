/** The pages of the operations endpoint. They name each field that they show, so that no secret can slip in. */
import { metricsOf } from "../../src/observe/metrics.ts";
import { CONTENT_TYPE } from "../../src/observe/prometheus.ts";
import { formatAddress } from "../../src/ports/address.ts";
import type { Host, ReferenceView, ServiceView } from "../../src/ports/host.ts";
import { suggest } from "../../src/util/suggest.ts";
import { hasToken, suspicion } from "./guard.ts";

const HEADERS = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
};

function json(value: unknown, status = 200, headers = {}): Response {
  return new Response(`${JSON.stringify(value, null, 2)}\n`, {
    status,
    headers: { ...HEADERS, "content-type": "application/json", ...headers },
  });
}

function refuse(status: number, error: string, headers = {}): Response {
  return json({ error }, status, headers);
}

/** Java's endpoint answers the same way. */
function probe(passes: boolean): Response {
  return json(passes, passes ? 200 : 503);
}

function isReady({ state, services }: Host): boolean {
  const remote = [...services].filter(({ records }) => records.length > 0);
  return state === "started" && (remote.length === 0 || remote.some(({ online }) => online));
}

function showService({ id, online, records, contract }: ServiceView): object {
  const addresses = records.map(({ address }) => formatAddress(address));
  return { service: id.key, online, addresses, methods: [...contract.methods.keys()] };
}

function showReference({ id, endpoints }: ReferenceView): object {
  const providers = endpoints.map(({ url, provider, connection, breakerState, active, latency }) => ({
    address: url,
    application: provider.parameters.application,
    tag: provider.parameters["dubbo.tag"],
    connection,
    breaker: breakerState,
    active,
    latency: Number(latency.toFixed(3)),
  }));
  return { service: id.key, providers };
}

function showMetrics(host: Host): Response {
  const text = metricsOf(host)?.text();
  if (text === undefined) return refuse(404, "Metrics are off: add .metrics(), or set metrics.enabled");
  return new Response(text, { headers: { ...HEADERS, "content-type": CONTENT_TYPE } });
}

async function setOnline(host: Host, query: URLSearchParams, online: boolean): Promise<Response> {
  // A misspelt parameter must not take every service offline.
  if ([...query.keys()].some((key) => key !== "service")) return refuse(400, "The only parameter is service");
  if (host.state !== "started") return refuse(503, `The application is ${host.state}`);
  const all = [...host.services];
  const wanted = query.getAll("service");
  const matching = (name: string): ServiceView[] => {
    const exact = all.filter(({ id }) => id.key === name);
    return exact.length > 0 ? exact : all.filter(({ id }) => id.name === name);
  };
  const unknown = wanted.find((name) => matching(name).length === 0);
  if (unknown !== undefined) return refuse(404, `No such service; ${suggest(unknown, all.map(({ id }) => id.key))}`);
  const chosen = wanted.length > 0 ? [...new Set(wanted.flatMap(matching))] : all;
  await Promise.all(chosen.map((service) => service.setOnline(online)));
  host.log.info(`An operator put services ${online ? "online" : "offline"}`, {
    services: chosen.map(({ id }) => id.key),
  });
  return json(chosen.map(showService));
}

export function routes(host: Host): (request: Request) => Response | Promise<Response> {
  const { qosToken, qosHost, name } = host.application;
  const protocols = Object.values(host.config.protocols ?? {});
  const names = [qosHost, host.config.provider?.host, ...protocols.flatMap((it) => [it.host, it.advertisedHost])]
    .flatMap((known) => known?.toLowerCase() ?? []);
  const changes = new Map([["/online", true], ["/offline", false]]);
  const pages: Map<string, () => Response> = new Map([
    ["/", () => json({ application: name, state: host.state, get: [...pages.keys()], post: [...changes.keys()] })],
    ["/live", () => probe(true)],
    ["/startup", () => probe(host.state !== "starting")],
    ["/ready", () => probe(isReady(host))],
    ["/metrics", () => showMetrics(host)],
    ["/services", () => json([...host.services].map(showService))],
    ["/references", () => json([...host.references].map(showReference))],
  ]);

  return (request) => {
    const doubt = suspicion(request, names, qosToken);
    if (doubt) return refuse(403, doubt);
    const { pathname, searchParams } = new URL(request.url);
    const page = pages.get(pathname);
    if (page) return ["GET", "HEAD"].includes(request.method) ? page() : refuse(405, "Use GET", { allow: "GET, HEAD" });
    const online = changes.get(pathname);
    if (online === undefined) {
      return refuse(404, `No such page; ${suggest(pathname, [...pages.keys(), ...changes.keys()])}`);
    }
    if (request.method !== "POST") return refuse(405, "Use POST", { allow: "POST" });
    if (!qosToken) return refuse(403, "Changes are off: set application.qosToken");
    if (!hasToken(request, qosToken)) {
      return refuse(401, "Send the qosToken as a bearer token", { "www-authenticate": "Bearer" });
    }
    return setOnline(host, searchParams, online);
  };
}
