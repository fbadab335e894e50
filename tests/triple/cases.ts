/** The cases that run on Deno in cases_test.ts, and on Node and Bun in tests/runtimes. */
import { connectionCases } from "./connection_cases.ts";
import { PROTOBUF_CASES } from "./protobuf_cases.ts";
import { WRAPPER_CASES } from "./wrapper_cases.ts";

/** `certificates` are from `makeCertificates`. */
export function allCases(certificates) {
  return Object.entries({ ...WRAPPER_CASES, ...PROTOBUF_CASES, ...connectionCases(certificates) });
}
