import { runDetached } from "./callbacks.ts";
import { ignore } from "./deferred.ts";
import { logsToTerminal } from "./platform.ts";

/** The values that go with a log message. */
export type LogFields = Readonly<Record<string, unknown>>;

/** Where Dunnart's log goes. Variable text is in the fields; secrets are in neither part. */
export interface Logger {
  /** Detail for tracing a problem. */
  debug(message: string, fields?: LogFields): void;
  /** Ordinary changes of state. */
  info(message: string, fields?: LogFields): void;
  /** Trouble that Dunnart works around. */
  warn(message: string, fields?: LogFields): void;
  /** Trouble that it cannot. */
  error(message: string, fields?: LogFields): void;
}

/** Escapes keep a peer's line breaks and terminal codes from forging log lines. */
function escaped(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** One line, as log collectors need. Only a terminal gets the `stack` field on lines of its own. */
function entry(message: string, fields?: LogFields): string {
  const seen = new Set<unknown>();
  // A field may be anything that was thrown.
  const printable = (_key: string, value: unknown): unknown => {
    if (value instanceof Error || typeof value === "bigint") return `${value}`;
    if (seen.has(value)) return "...";
    if (Object(value) === value) seen.add(value);
    return value;
  };
  const trace = typeof fields?.stack === "string" && logsToTerminal() ? fields.stack.split("\n") : undefined;
  const values = fields ? ` ${JSON.stringify(trace ? { ...fields, stack: undefined } : fields, printable)}` : "";
  return [`dunnart: ${message}${values}`, ...trace ?? []].map(escaped).join("\n  ");
}

/** Prints warnings and errors. */
export const consoleLogger: Logger = {
  debug() {},
  info() {},
  warn: (message, fields) => console.warn("%s", entry(message, fields)),
  error: (message, fields) => console.error("%s", entry(message, fields)),
};

const LEVELS = ["debug", "info", "warn", "error"] as const;

/** A logger that never throws. If `logger` fails, the console hears of that once, and gets the bare messages. */
export function safeLogger(logger: Logger): Logger {
  if (!LEVELS.some((level) => typeof logger?.[level] === "function")) {
    throw new TypeError("A logger needs the methods debug, info, warn and error");
  }
  let reported = false;
  const at = (level: keyof Logger): Logger["warn"] => (...args) =>
    runDetached(() => logger[level](...args), (error) => {
      if (!reported) runDetached(() => consoleLogger.error("The logger threw", { error }), ignore);
      reported = true;
      // The fields may be what cannot be printed.
      runDetached(() => consoleLogger[level](args[0]), ignore);
    });
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
