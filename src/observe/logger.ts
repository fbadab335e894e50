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

function printable(_key: string, value: unknown): unknown {
  return value instanceof Error ? `${value.name}: ${value.message}` : typeof value === "bigint" ? `${value}` : value;
}

/** JSON keeps a peer's line breaks and escape codes from forging log lines. */
function line(message: string, fields?: LogFields): string {
  return `dunnart: ${JSON.stringify(message).slice(1, -1).replaceAll('\\"', '"')}` +
    (fields ? ` ${JSON.stringify(fields, printable)}` : "");
}

/** Prints warnings and errors, one line each. */
export const consoleLogger: Logger = {
  debug() {},
  info() {},
  warn: (message, fields) => console.warn("%s", line(message, fields)),
  error: (message, fields) => console.error("%s", line(message, fields)),
};
