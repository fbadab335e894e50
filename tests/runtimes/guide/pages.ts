/** Reads the guide as a list of things for its reader to do. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/process.ts";

const GUIDE = join(ROOT, "docs/guide");

export type Step =
  | { kind: "file"; name: string; text: string }
  | { kind: "command"; command: string; output: string }
  | { kind: "stop" };

export const PAGES = readdirSync(GUIDE).sort();
export const CHAPTERS = PAGES.filter((name) => name !== "README.md");

export const readPage = (name: string) => Deno.readTextFileSync(join(GUIDE, name));

/** The listings under a heading of the first page. */
export function setUpFor(runtime: string): Record<string, string> {
  const section = readPage("README.md").split(/^## /m).find((text) => text.startsWith(`On ${runtime}\n`))!;
  return Object.fromEntries([...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, type, text]) => [type, text]));
}

/** A listing that is neither a named file nor a terminal's is an error, so that none goes untested. */
export function stepsOf(page: string): Step[] {
  return [...page.matchAll(/^```(\w*)\n([^]*?)^```|^Stop the last server/gm)].flatMap(([, type, text]): Step[] => {
    if (type === undefined) return [{ kind: "stop" }];
    if (type === "console") {
      return text.split(/^\$ /m).slice(1).map((entry) => {
        const [command, ...output] = entry.trim().split("\n");
        return { kind: "command", command, output: output.join("\n") };
      });
    }
    const name = /^(?:\/\/|#) ([\w.-]+)\n/.exec(text)?.[1];
    if (!name) throw new Error(`This listing does not begin with its file's name:\n${text}`);
    return [{ kind: "file", name, text }];
  });
}
