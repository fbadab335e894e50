import { writeFile } from "node:fs/promises";
import { messageOf, quote } from "../../../src/util/text.ts";
import { openApi } from "../../openapi/mod.ts";
import { Failure } from "../failure.ts";
import { loadContracts } from "../input.ts";
import type { Command } from "../options.ts";
import { counted, print, printJson, remark, safe } from "../terminal.ts";

export const openapi: Command = {
  summary: "Write an OpenAPI 3.1 document for contracts",
  usage: ["openapi MODULE... [options]"],
  details:
    `It describes how to call each contract that a MODULE exports over the http protocol, in JSON. An export that is
{ interface, group, version } keeps its own group and version. Streams are left out, and named on standard error.

  dunnart openapi contracts.ts --contextpath /rpc --out openapi.json`,
  options: ["out", "title", "api-version", "server", "contextpath", "group", "version"],
  operands: [1, Infinity],
  async run(given) {
    const shared = { group: given.text("group"), version: given.text("version") };
    const services = (await loadContracts(given.operands)).map((service) => ({ ...shared, ...service }));
    const document = openApi(services, {
      title: given.text("title"),
      version: given.text("api-version"),
      server: given.text("server"),
      contextpath: given.text("contextpath"),
    });
    for (const { name, description } of document.tags) if (description) await remark(`${name}: ${description}`);

    const file = given.text("out");
    const text = JSON.stringify(document, null, 2);
    if (file === undefined) return await (given.has("json") ? printJson(document) : print(text));
    await writeFile(file, `${text}\n`).catch((error) => {
      throw new Failure("failed", `Cannot write ${quote(file)}: ${messageOf(error)}`);
    });
    const methods = Object.keys(document.paths).length;
    await (given.has("json")
      ? printJson({ file, methods })
      : print(safe(`Wrote ${file}: ${counted(methods, "method")}`)));
  },
};
