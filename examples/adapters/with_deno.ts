// deno test -A with_deno.ts
import { cases } from "./cases.ts";

for (const { name, skip, run } of cases) Deno.test(name, { ignore: skip !== undefined }, run);
