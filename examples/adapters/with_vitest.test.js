// vitest run --globals
import { cases } from "./cases.ts";

for (const { name, skip, run } of cases) test(name, { skip: skip !== undefined, timeout: 120_000 }, run);
