/** Loads each config file with its variables, and prints the values, or the error. */

import { loadConfig } from "@dunnart/rpc/config";

const logger = { debug() {}, info() {}, warn() {}, error() {} };
const results = [];
for (const { path, env } of JSON.parse(Deno.args[0])) {
  const loading = loadConfig(path, { env, logger });
  results.push(await loading.then(({ layers: _, ...values }) => values, (error) => ({ error: error.message })));
}
console.log(JSON.stringify(results));
