import type { ConfigData } from "../options.ts";
import { readDocuments, type TextOptions } from "./documents.ts";
import { ConfigFile, type FileOptions, warnOfIgnored } from "./file.ts";

/** Reads YAML, JSON or properties into checked values. Errors name the origin, the key and the likely fix. */
export function parseConfigText(text: string, options: TextOptions & FileOptions): ConfigData {
  const file = new ConfigFile(readDocuments(text, options), options);
  const data = file.bind();
  warnOfIgnored(options.log, options.origin, file.ignored);
  return data;
}
