/** Runs commands of the command line in one process, and prints each one's exit code after its output. */

import { main } from "@dunnart/rpc/cli";

for (const args of JSON.parse(Deno.args[0])) console.log(`== exit ${await main(args)}`);
