/** The options that commands share, and how a command line is read and explained. */
import process from "node:process";
import { parseArgs } from "node:util";
import { closest } from "../../src/util/suggest.ts";
import { quote } from "../../src/util/text.ts";
import { Failure } from "./failure.ts";
import { table } from "./terminal.ts";

interface Option {
  readonly help: string;
  /** The name of its value. With none it is a switch. */
  readonly value?: string;
  readonly short?: string;
  /** Read when the option is absent, since other users of a machine can see a command line. */
  readonly variable?: string;
}

const OPTIONS = {
  registry: { short: "r", value: "ADDRESS", help: "The registry [$DUBBO_REGISTRY_ADDRESS]" },
  namespace: { value: "NAME", help: "The registry's namespace [$DUBBO_REGISTRY_NAMESPACE]" },
  config: { short: "c", value: "FILE", variable: "DUNNART_CONFIG", help: "A YAML, JSON or properties file" },
  encoding: { value: "NAME", help: "The code page of files that are not UTF-8, such as gbk" },
  "spring-files": { help: "Also read the files that Spring would, such as application-prod.yml" },
  url: { short: "u", value: "ADDRESS", help: "A provider to ask directly, such as tcp://127.0.0.1:20880" },
  group: { short: "g", value: "GROUP", help: "The service's group" },
  version: { short: "v", value: "VERSION", help: "The service's version" },
  timeout: { short: "t", value: "MS", help: "The deadline of each request; 0 means none (default 10000)" },
  token: { value: "TOKEN", variable: "DUNNART_TOKEN", help: "The service's token, if no registry supplies it" },
  credentials: { value: "TEXT", variable: "DUNNART_CREDENTIALS", help: "For the provider's authentication hook" },
  tls: { help: "Connect to providers with TLS; the next four imply it" },
  ca: { value: "FILE", help: "The authorities to trust" },
  cert: { value: "FILE", help: "The certificate to present" },
  key: { value: "FILE", help: "Its key; any password goes in $DUBBO_SSL_CLIENT_KEY_PASSWORD" },
  "server-name": { value: "NAME", help: "The name to expect in the provider's certificate" },
  types: { value: "LIST", help: "Java parameter types, such as long,java.lang.String" },
  tag: { value: "TAG", help: "Call a provider that has this tag" },
  attach: { short: "a", value: "KEY=VALUE", help: "An attachment; may be repeated" },
  stream: { help: "The result is a stream (needed only where no definition says so)" },
  stdin: { help: "Send lines of standard input as a stream (likewise)" },
  "dry-run": { help: "Check the rule without storing it" },
  offline: { help: "Leave out the config centre" },
  ops: { value: "HOST:PORT", help: "An operations endpoint to read; may be repeated" },
  "ops-token": { value: "TOKEN", variable: "DUNNART_OPS_TOKEN", help: "Its qosToken, needed when HOST is a name" },
  monitor: { help: "Read the monitor collector, in the registry or at --url" },
  methods: { short: "m", help: "A row for each method that is in use" },
  consumers: { help: "Show calls made, in the place of calls served" },
  interval: { short: "i", value: "MS", help: "The time between readings (default 2000)" },
  count: { short: "n", value: "N", help: "Stop after this many tables" },
  out: { short: "o", value: "FILE", help: "Where to write; standard output if absent" },
  service: { short: "s", value: "NAME", help: "Only this interface, or those under PACKAGE.*; may be repeated" },
  lib: { short: "l", value: "PATH", help: "A jar or folder with classes that the API uses; may be repeated" },
  check: { help: "Write nothing, and fail if the file is out of date" },
  side: { value: "SIDE", help: "Check only as a consumer, or only as a provider" },
  strict: { help: "Fail on warnings too" },
  title: { value: "TEXT", help: "The API's name" },
  "api-version": { value: "TEXT", help: "The document's own version (default 1.0.0)" },
  server: { value: "URL", help: "Where the provider is, such as https://shop.example.com" },
  contextpath: { value: "PATH", help: "The http protocol's contextpath, such as /rpc" },
  name: { value: "NAME", help: "The application's name" },
  protocol: { value: "NAME", help: "The protocol to serve: tcp, ws, http, dubbo or tri" },
  host: { value: "HOST", help: "The address to bind (default 127.0.0.1)" },
  port: { short: "p", value: "PORT", help: "The port to bind; 0 picks a free one" },
  verbose: { help: "Log more on standard error" },
  json: { help: "Print JSON, one value to a line; errors too" },
  help: { short: "h", help: "Show this" },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const SOURCE: OptionName[] = ["registry", "namespace", "config", "encoding", "spring-files"];
export const TLS: OptionName[] = ["tls", "ca", "cert", "key", "server-name"];
export const ACCESS: OptionName[] = ["url", "group", "version", "timeout", "token", "credentials", ...TLS];

export interface Command {
  readonly summary: string;
  /** Each way to call it, after `dunnart`. */
  readonly usage: readonly string[];
  readonly details: string;
  readonly options: readonly OptionName[];
  /** The fewest and the most operands. */
  readonly operands: readonly [number, number];
  run(given: CommandLine): Promise<void>;
}

function optionsOf(command: Command): [OptionName, Option][] {
  const names: OptionName[] = [...command.options, "verbose", "json", "help"];
  return names.map((name) => [name, OPTIONS[name]]);
}

/** Keeps a negative number from being taken for options. No real argument can hold this character. */
const SHIELD = "\0";

/** One command's arguments. */
export class CommandLine {
  readonly operands: string[] = [];
  readonly #values = new Map<OptionName, string[]>();
  readonly #known: Map<string, Option>;

  constructor(command: Command, args: readonly string[]) {
    const known = this.#known = new Map<string, Option>(optionsOf(command));
    const { tokens } = parseArgs({
      args: args.map((arg) => /^-\d/.test(arg) ? SHIELD + arg : arg),
      options: Object.fromEntries(
        [...known].map((
          [name, { value, short }],
        ) => [name, { type: value ? "string" : "boolean", ...short && { short } }]),
      ),
      // The errors of parseArgs differ between runtimes, and suggest nothing.
      strict: false,
      tokens: true,
    });
    for (const token of tokens!) {
      if (token.kind === "positional") this.operands.push(token.value.replace(SHIELD, ""));
      if (token.kind !== "option") continue;
      const { name, rawName, value, inlineValue } = token;
      const option = known.get(name);
      if (!option) {
        const likely = name.length > 1 ? closest(name, known.keys()) : undefined;
        const hint = likely ? `did you mean "--${likely}"?` : "--help lists this command's options";
        throw new Failure("usage", `Unknown option ${quote(rawName)}; ${hint}`);
      }
      const tookNextOption = !inlineValue && /^-./.test(value ?? "");
      const lacksValue = value === undefined || tookNextOption;
      if (option.value && lacksValue) throw new Failure("usage", `--${name} takes a value: ${option.value}`);
      if (!option.value && value !== undefined) throw new Failure("usage", `--${name} takes no value`);
      this.#values.set(name as OptionName, [...this.all(name as OptionName), value?.replace(SHIELD, "") ?? ""]);
    }
  }

  has(name: OptionName): boolean {
    return this.#values.has(name);
  }

  all(name: OptionName): string[] {
    return this.#values.get(name) ?? [];
  }

  text(name: OptionName): string | undefined {
    const variable = this.#known.get(name)?.variable;
    return this.all(name).at(-1) ?? (variable && process.env[variable] || undefined);
  }

  number(name: OptionName, least: number, most = 2 ** 31 - 1): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^-?\d+$/.test(text) && +text >= least && +text <= most) return +text;
    throw new Failure("usage", `--${name} must be a whole number from ${least} to ${most}, got ${quote(text)}`);
  }
}

export function helpFor(command: Command): string {
  const options = optionsOf(command).map(([name, { short, value, variable, help }]) => [
    `  ${short ? `-${short},` : "   "} --${name} ${value ?? ""}`,
    variable ? `${help} [$${variable}]` : help,
  ]);
  const usage = command.usage.map((line) => `dunnart ${line}`).join("\n       ");
  return `${command.summary}.\n\nUsage: ${usage}\n\n${command.details}\n\nOptions:\n${table(options)}`;
}
