/**
 * The `dunnart` command line: serve, list, describe and call services, set rules, watch traffic, and generate and check
 * contracts from Java. Run it with `deno run -A jsr:@dunnart/rpc/cli --help`, or as `dunnart` from the npm package.
 *
 * ```ts
 * import { main } from "@dunnart/rpc/cli";
 *
 * const exitCode = await main(["ls", "--help"]);
 * ```
 *
 * @module
 */
import process from "node:process";
import { suggest } from "../../src/util/suggest.ts";
import { quote } from "../../src/util/text.ts";
import { call } from "./commands/call.ts";
import { check } from "./commands/check.ts";
import { config } from "./commands/config.ts";
import { describe } from "./commands/describe.ts";
import { generate } from "./commands/generate.ts";
import { ls } from "./commands/ls.ts";
import { openapi } from "./commands/openapi.ts";
import { rule } from "./commands/rule.ts";
import { monitor, serve } from "./commands/serve.ts";
import { top } from "./commands/top.ts";
import { EXIT, EXIT_MEANINGS, Failure, report } from "./failure.ts";
import { type Command, CommandLine, helpFor } from "./options.ts";
import { OutputClosed, print, table } from "./terminal.ts";
import { VERSION } from "./version.ts";

const COMMANDS = new Map<string, Command>(
  Object.entries({ serve, ls, describe, call, rule, config, top, monitor, generate, check, openapi }),
);

function overview(): string {
  const commands = table([...COMMANDS].map(([name, { summary }]) => [`  ${name}`, summary]));
  const codes = table(
    Object.entries(EXIT_MEANINGS).map(([kind, text]) => [`  ${EXIT[kind as keyof typeof EXIT]}`, text]),
  );
  return `Usage: dunnart COMMAND [options]\n\nCommands:\n${commands}\n\nExit codes:\n${codes}\n\n` +
    "dunnart COMMAND --help shows a command's options, and dunnart --version the version.";
}

async function dispatch([name, ...rest]: string[]): Promise<void> {
  if (name === "help" && rest.length > 0) return await dispatch([rest[0], "--help"]);
  if (name === undefined || ["help", "--help", "-h"].includes(name)) return await print(overview());
  if (name === "--version") return await print(VERSION);
  const command = COMMANDS.get(name);
  if (!command) {
    // An option may hold a secret, so it is not repeated.
    if (name.startsWith("-")) throw new Failure("usage", "The command comes first; dunnart --help lists them");
    throw new Failure("usage", `Unknown command ${quote(name)}; ${suggest(name, COMMANDS.keys())}`);
  }
  const given = new CommandLine(command, rest);
  if (given.has("help")) return await print(helpFor(command));
  const [fewest, most] = command.operands;
  if (given.operands.length < fewest || given.operands.length > most) {
    throw new Failure("usage", `Usage: ${command.usage.map((line) => `dunnart ${line}`).join("\n")}`);
  }
  await command.run(given);
}

/** Runs one command, given the arguments after `dunnart`. Resolves to its exit code once its output is written. */
export async function main(args: string[]): Promise<number> {
  try {
    await dispatch(args);
    return EXIT.ok;
  } catch (error) {
    return error instanceof OutputClosed ? EXIT.ok : await report(error, args.includes("--json"));
  }
}

// A served module may have left handles open, so the process is ended outright.
if (import.meta.main) main(process.argv.slice(2)).then((code) => process.exit(code));
