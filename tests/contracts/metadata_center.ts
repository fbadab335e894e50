import { metadataCenterContract as contract } from "../../src/testing/mod.ts";
import { type Backend, runSuite } from "./backend.ts";

export { definitionOf } from "../../src/testing/metadata_center.ts";

export function metadataCenterContract(backend: Backend): void {
  runSuite(backend, "metadata centre", contract);
}
