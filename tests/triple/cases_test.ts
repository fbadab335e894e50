import { makeCertificates } from "../support/certificates.ts";
import { allCases } from "./cases.ts";

const certificates = makeCertificates();
for (const [name, run] of allCases(certificates)) Deno.test(name, run);
Deno.test.afterAll(certificates.remove);
