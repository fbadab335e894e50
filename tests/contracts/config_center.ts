import { configCenterContract as contract } from "../../src/testing/mod.ts";
import { type Backend, runSuite } from "./backend.ts";

export { watchKey } from "../../src/testing/config_center.ts";

export function configCenterContract(backend: Backend): void {
  runSuite(backend, "config centre", contract);
}
