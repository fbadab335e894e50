import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { spawn } from "../../support/process.ts";
import { exitOf } from "./run.ts";
import { newFolder, PROGRAMS } from "./project.ts";
import { BIN, TOOLS } from "./tools.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

function findChromium(): string {
  const given = Deno.env.get("CHROMIUM");
  const onPath = (Deno.env.get("PATH") ?? "").split(delimiter).flatMap((dir) => NAMES.map((name) => join(dir, name)));
  const found = (given ? [given] : onPath).find((path) => existsSync(path));
  if (found) return found;
  throw new Error("Cannot find Chromium: install it (apt-get install chromium), or set CHROMIUM to its full path");
}

/** Runs a scenario of programs/browser_driver.mjs, on Node because Playwright needs it, and gives its result. */
export async function inChromium(scenario: string, input: object) {
  const folder = newFolder("chromium");
  const [plan, result] = [join(folder, "plan.json"), join(folder, "result.json")];
  Deno.writeTextFileSync(plan, JSON.stringify({ chromium: findChromium(), tools: TOOLS, scenario, input, result }));
  await using driver = spawn(BIN.node24, [join(PROGRAMS, "browser_driver.mjs"), plan]);
  await exitOf(driver, "The browser driver", 300_000);
  return JSON.parse(Deno.readTextFileSync(result));
}
