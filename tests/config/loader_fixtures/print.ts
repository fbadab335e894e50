import { loadConfig } from "../../../adapters/config/mod.ts";

console.log(JSON.stringify(await loadConfig(Deno.args[0])));
