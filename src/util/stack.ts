import { messageOf } from "./text.ts";

const MOST_CAUSES = 8, LONGEST_MESSAGE = 2000, LONGEST_TRACE = 4000;

/** One error's heading, on one line whatever its message holds, and then its frames. */
function traceOf(error: Error): string {
  const message = `${error.message ?? ""}`;
  const stack = typeof error.stack === "string" ? error.stack : "";
  // V8 begins a stack with the message, whose lines must not pass for frames.
  const messageAt = message ? stack.indexOf(message) : -1;
  const beginsWithMessage = messageAt >= 0 && !stack.slice(0, messageAt).includes("\n");
  const rest = beginsWithMessage ? stack.slice(messageAt + message.length) : stack;
  const frames = rest.slice(0, LONGEST_TRACE).split("\n").filter((line) => /^\s+at |@.*:\d+/.test(line));
  return [`${error.name}: ${oneLine(message)}`, ...frames].join("\n");
}

function oneLine(text: string): string {
  return text.slice(0, LONGEST_MESSAGE).replace(/\r?\n/g, "\\n");
}

/** A thrown value's stack as text, followed by those of its causes. It never throws. */
export function stackOf(thrown: unknown): string {
  const chain = new Set([thrown]);
  const traces: string[] = [];
  // The loop also visits what is added while it runs, and a Set adds nothing twice, which ends a cycle.
  for (const link of chain) {
    if (traces.length > MOST_CAUSES) break;
    try {
      // An error from another realm, such as a test runner's, is no instance of ours.
      const isError = typeof Object(link).message === "string";
      traces.push(isError ? traceOf(link as Error) : oneLine(messageOf(link)));
      const { cause, errors } = Object(link);
      if (cause !== undefined) chain.add(cause);
      if (Array.isArray(errors)) errors.slice(0, MOST_CAUSES).forEach((error) => chain.add(error));
    } catch {
      traces.push("a value that cannot be printed");
    }
  }
  return traces.join("\nCaused by: ");
}
