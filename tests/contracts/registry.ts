import { registryContract as contract } from "../../src/testing/mod.ts";
import { type Backend, runSuite } from "./backend.ts";

export { follow, providerOf } from "../../src/testing/providers.ts";

export function registryContract(backend: Backend): void {
  runSuite(backend, "registry", contract);
}
