import { hostOf } from "../../../src/bootstrap/bootstrap.ts";
import { OPERATIONS_PARAMETER } from "../../../src/observe/endpoint_address.ts";
import { formatAddress } from "../../../src/ports/address.ts";
import { isSecret, maskAddress, quote } from "../../../src/util/text.ts";
import {
  byService,
  fitsGroupAndVersion,
  groupAndVersion,
  listProviders,
  matching,
  notListed,
  type Provider,
  wantedBy,
} from "../directory.ts";
import { ACCESS, type Command, SOURCE } from "../options.ts";
import { type Session, withSession } from "../session.ts";
import { print, printJson, remark, table } from "../terminal.ts";

/** Parameters that have a column of their own, or that every provider has. `--json` gives them all. */
const ROUTINE = new Set([
  ...`application methods timestamp weight warmup dubbo.tag dubbo release side interface serialization prefer.serialization
  anyhost deprecated dynamic generic background service-name-mapping executor-management-mode file-cache
  version group revision logger REGISTRY_CLUSTER`.split(/\s+/),
  OPERATIONS_PARAMETER,
]);

function masked({ parameters }: Provider): [string, string][] {
  return Object.entries(parameters).map(([key, value]) => [key, isSecret(key) ? "***" : maskAddress(value)]);
}

function age(timestamp: string | undefined): string {
  const seconds = Math.max(0, (Date.now() - Number(timestamp)) / 1000);
  if (!Number.isFinite(seconds)) return "-";
  const [size, unit] = ([[86_400, "d"], [3600, "h"], [60, "m"]] as const).find(([size]) => seconds >= size) ?? [1, "s"];
  return `${Math.floor(seconds / size)}${unit}`;
}

function serviceTable(providers: Provider[]): string {
  const distinct = (values: (string | undefined)[]): string =>
    [...new Set(values)].filter(Boolean).sort().join() || "-";
  const rows = byService(providers).map((group) => [
    group[0].service.key,
    group.length,
    distinct(group.map(({ address }) => address.protocol)),
    distinct(group.map(({ parameters }) => parameters.application)),
  ]);
  return table([["SERVICE", "PROVIDERS", "PROTOCOLS", "APPLICATIONS"], ...rows], [1]);
}

function providerTable(providers: Provider[]): string {
  const rows = providers.map((provider) => {
    const { service, address, parameters, definition } = provider;
    return [
      service.key,
      formatAddress(address),
      parameters.application ?? "-",
      // A catalog does not tell the weight.
      parameters.weight ?? (definition ? "-" : 100),
      parameters["dubbo.tag"] || "-",
      age(parameters.timestamp),
      masked(provider).filter(([key]) => !ROUTINE.has(key)).map((pair) => pair.join("=")).join(" "),
    ];
  });
  return table([["SERVICE", "ADDRESS", "APPLICATION", "WEIGHT", "TAG", "UP", "PARAMETERS"], ...rows], [3, 5]);
}

function nothingListed({ given, bootstrap }: Session): string {
  const registries = hostOf(bootstrap).backends.registries.map(({ label, settings: { namespace } }) =>
    namespace ? `${label}, namespace ${quote(namespace)}` : label
  );
  const where = given.has("url") ? maskAddress(given.text("url")!) : registries.join(" or ");
  const which = given.has("group") || given.has("version") ? " of that group and version" : "";
  return `No services${which} are listed at ${where}.`;
}

export const ls: Command = {
  summary: "List services, or the providers of one",
  usage: ["ls [SERVICE] [options]"],
  details: "SERVICE is [GROUP/]NAME[:VERSION]. NAME may be just the part after its last dot.",
  options: [...SOURCE, ...ACCESS],
  operands: [0, 1],
  run: (given) =>
    withSession(given, async (session) => {
      const wanted = given.operands.length > 0 ? wantedBy(given, given.operands[0]) : undefined;
      const all = await listProviders(session);
      const only = groupAndVersion(given);
      const providers = wanted
        ? matching(wanted, all)
        : all.filter(({ service }) => fitsGroupAndVersion(only, service));
      if (wanted && providers.length === 0) throw notListed(wanted, all);
      if (given.has("json")) {
        return await printJson(
          byService(providers).map((group) => ({
            service: group[0].service,
            providers: group.map((it) => ({
              address: formatAddress(it.address),
              parameters: Object.fromEntries(masked(it)),
            })),
          })),
        );
      }
      if (providers.length === 0) return await remark(nothingListed(session));
      await print(wanted ? providerTable(providers) : serviceTable(providers));
    }),
};
