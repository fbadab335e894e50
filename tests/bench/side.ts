// One side of one subject, on any runtime: side.ts provider|consumer SUBJECT[:VARIANT] PORT [MS LOAD...]
import process from "node:process";
import { measure } from "./loads.ts";

const [role, name, port, ms, ...loads] = process.argv.slice(2);
const [file, variant] = name.split(":");
const subject = await import(`./subjects/${file}.ts`);

if (role === "provider") {
  await subject.serve(Number(port), variant);
  console.log("ready");
} else {
  const client = await subject.connect(Number(port), variant);
  for (const load of loads) {
    console.log(JSON.stringify({ load, ...await measure(client, load, Number(ms)) }));
  }
  process.exit(0);
}
