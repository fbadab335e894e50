/**
 * Reads configuration from a YAML, JSON or `.properties` file and from `DUBBO_*` variables. A Java team's
 * `application.yml` loads as it is.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { loadConfig } from "@dunnart/rpc/config";
 * import { tcp } from "@dunnart/rpc/tcp";
 *
 * const config = await loadConfig("application.yml");
 * console.log(config.application?.name);
 * await new Bootstrap().use(tcp()).configure(config).start();
 * ```
 *
 * @module
 */
import { merge } from "../../src/config/levels.ts";
import type { ConfigData, ConfigLayer, LoadedConfig } from "../../src/config/options.ts";
import { ConfigEnvironment } from "../../src/config/text/environment.ts";
import { ConfigFile, warnOfIgnored } from "../../src/config/text/file.ts";
import { consoleLogger, type Logger } from "../../src/util/logger.ts";
import { FileSet } from "./file_set.ts";
import { processVariables, variablesOf } from "./variables.ts";

/** The optional settings of {@linkcode loadConfig}. */
export interface LoadConfigOptions {
  /** Another YAML parser, such as `parse` from `@std/yaml`. It is given one document at a time. */
  parseYaml?: (text: string) => unknown;
  /** The variables to read. `{}` reads none. @default the process's own */
  env?: Readonly<Record<string, string | undefined>>;
  /** The encoding of files that have no byte-order mark, such as `gbk`, `shift_jis` or `cp1251`. @default UTF-8 */
  encoding?: string;
  /**
   * Also reads what Spring would: `application.properties` beside `application.yml`, the files of
   * `spring.config.import`, and profile files such as `application-prod.yml`. @default false, and a warning names them
   */
  springFiles?: boolean;
  /** Where warnings go. @default the console */
  logger?: Logger;
}

/**
 * Reads a file and the environment, or with no path the environment alone. Give the result to `Bootstrap.configure`.
 * Rejects with the file, the key and the likely fix if a key is misspelled or a value is bad.
 */
export async function loadConfig(path?: string | URL, options: LoadConfigOptions = {}): Promise<LoadedConfig> {
  const { parseYaml, encoding, springFiles, env, logger: log = consoleLogger } = options;
  const variables = env ? variablesOf(env) : processVariables();
  const files = new FileSet({ parseYaml, encoding, springFiles, variables, log });
  const source = path === undefined ? undefined : await files.read(path);
  const file = source && new ConfigFile(source.documents, { origin: source.origin, log, variables });
  const environment = new ConfigEnvironment(variables, file?.targets ?? []);

  const fromFile = files.explaining(() => file?.bind((target) => environment.sets(target))) ?? {};
  const fromEnvironment = environment.bind(fromFile, file?.placeholders.used ?? new Set(), log);
  warnOfIgnored(log, source?.origin ?? "the environment", [...file?.ignored ?? [], ...environment.ignored]);
  const mayReadNoVariable = !variables.readable("DUBBO_APPLICATION_NAME") && Object.keys(fromEnvironment).length === 0;
  if (mayReadNoVariable) {
    // With a file, leaving out the permission is a fair way to say that the file is all there is.
    log[file ? "info" : "warn"]("DUBBO_* variables were not read", { fix: "--allow-env=DUBBO_*" });
  } else if (!variables.names()) {
    log.info("Variables for ids or parameters that the file lacks were not read", { fix: "--allow-env" });
  }

  const layers: ConfigLayer[] = [{ source: "environment", data: fromEnvironment }];
  if (source) layers.unshift({ source: "file", origin: source.origin, data: fromFile });
  const merged = structuredClone(merge<ConfigData>([{ values: fromEnvironment }, { values: fromFile }]));
  return Object.freeze({ ...freeze(merged), layers });
}

/** `configure` reads the layers, so an edit to the merged values must fail rather than be ignored. */
function freeze<T>(value: T): T {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(freeze);
  return value;
}
