import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";

/** The entry and function that bring each name which Dunnart itself can serve. It is used only for advice. */
const SHIPPED: [names: string[], entry: string, factory: string][] = [
  [["tcp"], "tcp", "tcp"],
  [["ws"], "ws", "websocket"],
  [["http"], "http", "http"],
  [["tri"], "triple", "triple"],
  [["memory"], "memory", "memory"],
  [["dubbo"], "dubbo", "dubbo"],
  [["static"], "static", "staticRegistry"],
  [["dns"], "dns", "dnsRegistry"],
  [["nats", "nats+ws", "nats+wss"], "nats", "nats"],
  [["zookeeper"], "zookeeper", "zookeeper"],
  [["nacos"], "nacos", "nacos"],
  [["metrics", "monitor", "qos"], "ops", "ops"],
  [["tracing"], "otel", "otel"],
];

/** Says how to get an adapter for a name that has none. */
export function missingAdapter(what: string, name: string, known: Iterable<string> = []): string {
  const [, entry, factory] = SHIPPED.find(([names]) => names.includes(name)) ?? [];
  const fix = entry
    ? `add \`import { ${factory} } from "@dunnart/rpc/${entry}"\` and \`.use(${factory}())\``
    : suggest(name, known);
  return `No adapter for ${what} ${quote(name)}: ${fix}`;
}
