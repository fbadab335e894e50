/** Holds the document against a real validator, and against what a live provider takes and sends. */
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Bootstrap, defineService } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { openApi } from "@dunnart/rpc/openapi";
import { ECHOES, services } from "../openapi/contracts.ts";
import { ROOT } from "../support/process.ts";
import { run } from "./support/run.ts";
import { installOnce } from "./support/tools.ts";

const TOOLS = join(ROOT, ".cache/openapi");
const install = () => installOnce("tests/runtimes/tools/openapi/package.json", TOOLS);
const document = openApi(services, { contextpath: "/rpc" });

Deno.test("openapi: a validator accepts the document, and refuses a broken one", async () => {
  await install();
  const untyped = openApi([defineService("Plain", { greet: {} })]);
  const broken = structuredClone(document);
  delete broken.components.schemas.Money;
  const script = `import { validate } from "@readme/openapi-parser";
    const verdicts = [];
    for (const document of ${JSON.stringify([document, untyped, broken])}) {
      verdicts.push(await validate(document, { resolve: { external: false } }));
    }
    console.log(JSON.stringify(verdicts.map(({ valid, errors }) => valid || errors)));`;
  const [whole, plain, faulty] = JSON.parse(await run("node", ["--input-type=module", "-e", script], { cwd: TOOLS }));
  assert.deepEqual([whole, plain], [true, true]);
  assert.match(JSON.stringify(faulty), /Money/);
});

Deno.test("openapi: the document and a live provider agree", async (t) => {
  await install();
  const require = createRequire(join(TOOLS, "package.json"));
  const ajv = require("ajv-formats")(new (require("ajv/dist/2020"))({ strict: false, formats: { bigint: true } }));
  ajv.addSchema({ components: document.components }, "document");
  for (const schema of Object.values(document.components.schemas)) assert.ok(ajv.validateSchema(schema));
  const fits = ({ content }, value) =>
    ajv.validate(
      JSON.parse(JSON.stringify(content["application/json"].schema).replaceAll('"#/', '"document#/')),
      value,
    );

  await using provider = new Bootstrap().use(http())
    .logger({ debug() {}, info() {}, warn() {}, error() {} })
    .protocol({ name: "http", port: 0, contextpath: "/rpc", payload: 4096 })
    .authenticate({ connection: (_peer, credentials) => credentials !== "wrong" }, { strict: true });
  for (const service of services) provider.service(service);
  const [address] = (await provider.start()).addresses();

  /** The reply must be one that the document lists, and the document must refuse just the bodies that get a 400. */
  async function call(service, method, body, status, headers = {}) {
    const path = `/rpc/test.${service}/${encodeURIComponent(method)}`;
    const { requestBody, responses } = document.paths[path].post;
    const version = service === "Orders" ? { "tri-service-version": "2.0.0" } : {};
    const response = await fetch(new URL(path, address), {
      method: "POST",
      headers: { "content-type": "application/json", ...version, ...headers },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    const about = `${method}(${JSON.stringify(body)}) gave ${text}`;
    assert.equal(response.status, status, about);
    assert.equal(fits(requestBody, body), status !== 400, about);
    const listed = document.components.responses[responses[status].$ref?.split("/").at(-1)] ?? responses[status];
    assert.ok(listed.content ? fits(listed, JSON.parse(text)) : text === "", `${about}: ${ajv.errorsText()}`);
    return text && JSON.parse(text);
  }

  await t.step("values, in an array and bare", async () => {
    for (const [method, [, value]] of Object.entries(ECHOES)) {
      assert.deepEqual(await call("Echo", method, [value], 200), value);
      assert.deepEqual(await call("Echo", method, value, 200), value);
      await call("Echo", method, [true], 400);
    }
    await call("Echo", "money", { cents: -1 }, 400);
    await call("Echo", "map", { seven: [] }, 400);
    await call("Echo", "file", "data:text/html;base64,AAEC", 400);
    await call("Echo", "tree", { name: "a", children: [{ name: 1, children: [] }] }, 400);
    await call("Echo", "folder", { ...ECHOES.folder[1], folders: { a: { changed: "soon", folders: {} } } }, 400);
    assert.deepEqual(await call("Echo", "tags", {}, 200), { tags: ["new"] });
  });

  await t.step("optional arguments, no result and one-way", async () => {
    for (const args of [["a", 1], [null, 1], ["a", 1, 2], ["a", 1, null]]) await call("Orders", "search", args, 200);
    for (const args of [["a"], ["a", null], ["a", 1, 2, 3]]) await call("Orders", "search", args, 400);
    await call("Orders", "reset", [], 200);
    await call("Orders", "reset", [1], 400);
    await call("Orders", "audit", ["a"], 202);
  });

  await t.step("declared and built-in errors", async () => {
    const statuses = { 7: 200, none: 200, 8: 404, shipped: 409, locked: 409, secret: 403, crash: 500 };
    for (const [id, status] of Object.entries(statuses)) await call("Orders", "find", [id], status);
    await call("Orders", "find", ["7"], 401, { authorization: "Bearer wrong" });
    await call("Orders", "find", ["7"], 403, { origin: "https://other.example" });
    await call("Orders", "find", ["7"], 404, { "tri-service-version": "3.0.0" });
    await call("Orders", "find", ["7".repeat(5000)], 413);
    await call("Orders", "find", ["7"], 415, { "content-type": "text/plain" });
    await call("Orders", "find", ["slow"], 504, { "tri-service-timeout": "10" });
  });
});
