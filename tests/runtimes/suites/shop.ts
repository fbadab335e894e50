import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT, spawn } from "../../support/process.ts";
import { inChromium } from "../support/chromium.ts";
import { newFolder, project } from "../support/project.ts";
import { exitOf, run } from "../support/run.ts";

/** A copy of the example, which takes the package from the tarball and not from the clone. */
async function copyShop(): Promise<string> {
  const folder = newFolder("shop");
  const isSource = (path: string) => !["node_modules", "dist", "package-lock.json"].includes(basename(path));
  cpSync(join(ROOT, "examples/shop"), folder, { recursive: true, filter: isSource });
  const manifest = JSON.parse(Deno.readTextFileSync(join(folder, "package.json")));
  manifest.dependencies["@dunnart/rpc"] = `file:${(await project()).tarball}`;
  Deno.writeTextFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  return folder;
}

Deno.test("shop: npm start opens it, and it works in Chromium", async (t) => {
  const cwd = await copyShop();
  await using shop = spawn("npm", ["start"], { cwd, env: { PORT: "0", npm_config_prefer_offline: "true" } });
  const pids = () => [...shop.printed.stdout.matchAll(/\(pid (\d+)\)/g)].map(([, pid]) => Number(pid));
  function signalAll(signal: Deno.Signal) {
    for (const pid of pids()) {
      try {
        Deno.kill(pid, signal);
      } catch { /* It has exited already. */ }
    }
  }
  let hasStopped = false;
  // Killing npm would leave these running.
  using _children = { [Symbol.dispose]: () => hasStopped || signalAll("SIGKILL") };
  const [, url] = await shop.waitFor(/is open at (\S+)/, 600_000);
  const [, providerPid] = await shop.waitFor(/shipping-1 \(pid (\d+)\)/);

  await t.step("its types check", async () => void await run("npm", ["run", "check"], { cwd }));

  await t.step("JSON callers get only declared fields, and a document", async () => {
    const post = (path: string, body: unknown) =>
      fetch(`${url}/rpc/${path}`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(body),
      }).then((response) => response.json());
    assert.deepEqual(Object.keys((await post("shop.Shop/list", []))[0]), ["id", "name", "price", "stock"]);
    const user = await post("shop.Accounts/logIn", { name: "staff", password: "dunnart" });
    assert.deepEqual(user, { name: "staff", role: "staff" });
    const { paths } = await (await fetch(`${url}/openapi.json`)).json();
    assert.match(paths["/rpc/shop.Shop/buy"].post.responses[409].description, /OUT_OF_STOCK/);
  });

  await t.step("login, errors, an upload, live stock and a killed provider", async () => {
    const screenshots = join(ROOT, ".cache/screenshots");
    Deno.mkdirSync(screenshots, { recursive: true });
    const { wrongType, ...seen } = await inChromium("shop", { url, providerPid: Number(providerPid), screenshots });
    assert.match(wrongType, /image\/png/);
    assert.deepEqual(seen, {
      anonymous: "Please log in first.",
      wrongPassword: "The name or password is wrong",
      cookieForScripts: "",
      customerUpload: "Only staff can change a photo",
      photoIsWhole: true,
      quoters: ["shipping-1", "shipping-2"],
      quotersAfterKill: ["shipping-2"],
      outOfStock: "Sorry, we have only 2 left.",
      overflows: false,
    });
  });

  await t.step("Ctrl-C stops every process, and no error was logged", async () => {
    signalAll("SIGINT");
    const { stderr } = await exitOf(shop, "npm start", 60_000);
    hasStopped = true;
    assert.doesNotMatch(stderr, /^\s+at /m);
  });
});
