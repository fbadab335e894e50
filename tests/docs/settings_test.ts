import assert from "node:assert/strict";
import { PAGE, settingsPage, settingTables } from "../../.ci/settings.ts";
import { DEFAULTS } from "../../src/config/defaults.ts";

Deno.test("the page of settings is up to date", async () => {
  assert.equal(Deno.readTextFileSync(PAGE), await settingsPage(), "Run `deno task settings`");
});

Deno.test("the page of settings gives the defaults that apply", () => {
  const tables = settingTables();
  function compare(place, defaults) {
    const rows = tables.filter(({ places }) => places.includes(place)).flatMap(({ rows }) => rows);
    for (const [name, value] of Object.entries(defaults)) {
      if (typeof value === "object") compare(`${place}.${name}`, value);
      else {
        const [stated] = rows.find((row) => row.name === name).default.split(",");
        assert.equal(stated, JSON.stringify(value), `${place}.${name}`);
      }
    }
  }
  for (const [place, defaults] of Object.entries(DEFAULTS)) compare(place, defaults);
});
