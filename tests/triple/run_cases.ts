/** Runs the cases whose names hold the argument, on any runtime. It must then exit by itself. */
import process from "node:process";
import { within } from "../../adapters/util.ts";
import { makeCertificates } from "../support/certificates.ts";
import { allCases } from "./cases.ts";

using certificates = makeCertificates();
for (const [name, run] of allCases(certificates).filter(([name]) => name.includes(process.argv[2] ?? ""))) {
  try {
    if (!await within(Number(process.env.CASE_LIMIT ?? 60_000), run())) throw new Error("It did not end");
    console.log(`ok ${name}`);
  } catch (error) {
    console.log(`FAILED ${name}: ${error.stack}`);
    process.exitCode = 1;
  }
}
