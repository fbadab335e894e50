/** Drives Chromium through one scenario, and writes down what it saw. */
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { shop } from "./shop_scenario.mjs";

const plan = JSON.parse(readFileSync(process.argv[2], "utf8"));
const { chromium } = createRequire(join(plan.tools, "package.json"))("playwright-core");

const SCENARIOS = {
  shop,

  async jobs(page, { url, jobs }) {
    await page.goto(url);
    return await page.evaluate((jobs) => globalThis.runJobs(jobs), jobs);
  },

  async example(page, { url, screenshots }) {
    const shows = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
    const streams = async () => {
      const count = async () => Number(await page.textContent("#received"));
      for (const before = await count(); await count() < before + 10;) await page.waitForTimeout(50);
    };
    async function greet(name) {
      await page.fill("#name", name);
      await page.click("#greet");
      await page.locator("#greet:enabled").waitFor();
      return await page.textContent("#calls li:first-child .text");
    }
    const seen = {};

    await page.goto(url);
    await shows("#status", /^Connected$/);
    seen.greeting = await greet("Ada");
    seen.markup = await greet("<b>Bob</b>");
    seen.invalid = await greet("");
    await streams();

    await page.click("#stop");
    await shows("#status", /^Reconnecting/);
    seen.whileDown = await greet("Grace");
    await page.screenshot({ path: join(screenshots, "down.png") });

    await page.click("#start");
    await shows("#status", /^Connected$/);
    seen.afterwards = await greet("Grace");
    await streams();
    seen.events = await page.locator("#events .text").allTextContents();
    await page.screenshot({ path: join(screenshots, "up.png") });

    await page.setViewportSize({ width: 375, height: 800 });
    await page.emulateMedia({ colorScheme: "dark" });
    seen.overflows = await page.evaluate("document.documentElement.scrollWidth > innerWidth");
    await page.screenshot({ path: join(screenshots, "phone.png"), fullPage: true });
    return seen;
  },
};

const browser = await chromium.launch({
  executablePath: plan.chromium,
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"],
});
try {
  const page = await browser.newPage({ viewport: { width: 1100, height: 760 } });
  page.setDefaultTimeout(60_000);
  const errors = [];
  page.on("pageerror", (error) => errors.push(String(error)));
  const result = await SCENARIOS[plan.scenario](page, plan.input);
  if (errors.length > 0) throw new Error(`The page had uncaught errors:\n${errors.join("\n")}`);
  writeFileSync(plan.result, JSON.stringify(result));
} finally {
  await browser.close();
}
