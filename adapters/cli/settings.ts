/** From options, the environment and a file to a configuration and a log. */
import type { ConfigData, ConfigLayer } from "../../src/config/options.ts";
import type { LogFields, Logger } from "../../src/util/logger.ts";
import { loadConfig } from "../config/mod.ts";
import { failingAs } from "./failure.ts";
import type { CommandLine } from "./options.ts";
import { remark } from "./terminal.ts";

export const COMMAND_LINE = "the command line";

const LEVELS = ["debug", "info", "warn", "error"] as const;

function printable(_key: string, value: unknown): unknown {
  return value instanceof Error ? value.message : typeof value === "bigint" ? `${value}` : value;
}

/** Writes to standard error, from level `least` up. */
export function loggerFor(given: CommandLine, least: "info" | "warn" = "warn"): Logger {
  const at = (level: typeof LEVELS[number]) => (message: string, fields?: LogFields): void => {
    if (!given.has("verbose") && LEVELS.indexOf(level) < LEVELS.indexOf(least)) return;
    remark(
      given.has("json")
        ? JSON.stringify({ ...fields, time: new Date(), level, message }, printable)
        : `${level}: ${message}${fields ? ` ${JSON.stringify(fields, printable)}` : ""}`,
    );
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** A layer that beats all before it. Fields and sections that are not set are left out. */
export function topLayer(data: ConfigData): ConfigLayer {
  const sections = Object.entries(JSON.parse(JSON.stringify(data)) as Record<string, object>);
  const set = sections.filter(([, section]) => Object.keys(section).length > 0);
  return { source: "environment", origin: COMMAND_LINE, data: Object.fromEntries(set) };
}

/** The file, the environment and the options, weakest first. */
export async function layersFor(given: CommandLine, logger: Logger): Promise<ConfigLayer[]> {
  const options = { logger, encoding: given.text("encoding"), springFiles: given.has("spring-files") };
  const { layers } = await failingAs("usage", () => loadConfig(given.text("config"), options));
  return [
    ...layers,
    topLayer({
      application: { name: given.text("name") },
      registry: { address: given.text("registry"), namespace: given.text("namespace") },
      protocol: { name: given.text("protocol"), host: given.text("host"), port: given.number("port", -1, 65535) },
      consumer: { credentials: given.text("credentials"), sslEnabled: given.has("tls") || undefined },
      ssl: {
        clientTrustCertCollectionPath: given.text("ca"),
        clientKeyCertChainPath: given.text("cert"),
        clientPrivateKeyPath: given.text("key"),
        clientServerName: given.text("server-name"),
      },
    }),
  ];
}
