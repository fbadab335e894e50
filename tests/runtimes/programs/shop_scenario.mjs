/** A visit to examples/shop, for browser_driver.mjs. */
import { join } from "node:path";
import process from "node:process";

export async function shop(page, { url, providerPid, screenshots }) {
  const shows = (selector, text, on = page) => on.locator(selector, { hasText: text }).first().waitFor();
  const problem = () => page.locator("#problem:not(:empty)").textContent();
  const orders = page.locator("#orders li");
  async function logIn(name, password) {
    await page.fill("[name=name]", name);
    await page.fill("[name=password]", password);
    await page.click("#login button");
  }
  async function buy(id, quantity) {
    await page.fill(`#product-${id} [name=quantity]`, `${quantity}`);
    await page.click(`#product-${id} button`);
  }
  /** Places this many orders, and gives the providers that quoted for them. */
  async function quoters(id, count) {
    const names = new Set();
    for (let i = 0; i < count; i++) {
      const before = await orders.count();
      await buy(id, 1);
      await orders.nth(before).waitFor();
      names.add((await orders.first().textContent()).match(/shipping-\d/)[0]);
    }
    return [...names].sort();
  }
  const upload = (mimeType, buffer) => page.setInputFiles("#product-hat [type=file]", { name: "a", mimeType, buffer });
  const seen = {};

  const onlooker = await page.context().browser().newPage();
  onlooker.setDefaultTimeout(60_000);
  for (const visitor of [onlooker, page]) {
    await visitor.goto(url);
    await shows("#live", "Live stock", visitor);
  }
  await page.screenshot({ path: join(screenshots, "shop-visitor.png") });

  await buy("tea", 1);
  seen.anonymous = await problem();
  await logIn("customer", "guess");
  seen.wrongPassword = await problem();
  await logIn("customer", "dunnart");
  await shows("#user", "customer");
  await page.reload();
  await shows("#user", "customer");
  seen.cookieForScripts = await page.evaluate("document.cookie");
  const png = await page.locator("#product-hat img").screenshot();
  await upload("image/png", png);
  seen.customerUpload = await problem();

  await page.click("#logout button");
  await logIn("staff", "dunnart");
  await shows("#user", "staff");
  await upload("text/html", png);
  seen.wrongType = await problem();
  await upload("image/png", png);
  const photo = await onlooker.locator("#product-hat img[src^='/photos']").getAttribute("src");
  seen.photoIsWhole = png.equals(await (await onlooker.request.get(url + photo)).body());

  seen.quoters = await quoters("tea", 4);
  await shows("#product-tea .stock", "36 in stock", onlooker);
  process.kill(providerPid, "SIGKILL");
  seen.quotersAfterKill = await quoters("torch", 2);
  await buy("tent", 3);
  seen.outOfStock = await problem();
  await page.screenshot({ path: join(screenshots, "shop.png") });

  await page.setViewportSize({ width: 375, height: 800 });
  await page.emulateMedia({ colorScheme: "dark" });
  await page.click("#logout button");
  await page.locator("#login").waitFor();
  seen.overflows = await page.evaluate("document.documentElement.scrollWidth > innerWidth");
  await page.screenshot({ path: join(screenshots, "shop-phone.png") });
  return seen;
}
