// node --test with_node.ts
import { test } from "node:test";
import { cases } from "./cases.ts";

for (const { name, skip, run } of cases) test(name, { skip }, run);
